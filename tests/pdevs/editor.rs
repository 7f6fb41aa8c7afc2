//! The server of `cellspace edit`, called as its page calls it. The page itself is checked in `.ci/checks/editor.sh`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

use serde_json::{Value as Json, json};

use crate::command::{Scratch, shipped};

/// An editor of `m.toml` that this test has started.
struct Served {
    scratch: Scratch,
    child: Child,
    host: String,
    token: String,
}

impl Served {
    fn new(contents: Option<&str>) -> Self {
        let scratch = Scratch::new();
        contents.map(|contents| scratch.write("m.toml", contents));
        let (mut child, mut address) =
            (scratch.command(&["edit", "m.toml", "--no-open"]).spawn().unwrap(), String::new());
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut address).unwrap();
        let (port, token) = address.strip_prefix("http://127.0.0.1:").unwrap().trim_end().split_once('/').unwrap();
        Self { scratch, child, host: format!("127.0.0.1:{port}"), token: token.trim_end_matches('/').to_owned() }
    }

    /// The status and body of the answer.
    fn send(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream.write_all(format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), answer.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn call(&self, call: Json) -> Json {
        let body = call.to_string();
        let headers = format!("Host: {}\r\nContent-Length: {}", self.host, body.len());
        serde_json::from_str(&self.send(&format!("POST /{}/call", self.token), &headers, &body).1).unwrap()
    }

    fn edit(&self, text: &str, edits: Json) -> Json {
        self.call(json!({ "call": "edit", "text": text, "edits": edits, "reviews": true }))
    }

    fn save(&self, text: &Json, revision: &Json) -> Json {
        self.call(json!({ "call": "save", "text": text, "revision": revision }))
    }

    fn outcome(&self) -> Json {
        let mut outcomes = std::iter::repeat_with(|| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            self.call(json!({ "call": "progress" }))["outcome"].take()
        });
        outcomes.find(|outcome| !outcome.is_null()).unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn efp() -> String {
    std::fs::read_to_string(shipped("scenarios/efp.toml")).unwrap().replace('\r', "")
}

#[test]
fn only_its_own_page_is_answered() {
    let (served, other) = (Served::new(None), Served::new(None));
    let Served { host, token, .. } = &served;
    assert!(token.len() == 32 && *token != other.token);
    let save = json!({ "call": "save", "text": "until = 1", "revision": "new" }).to_string();
    let post = |token: &str, headers: &str| {
        served.send(&format!("POST /{token}/call"), &format!("{headers}\r\nContent-Length: {}", save.len()), &save).0
    };
    let own = format!("Host: {host}");
    for wrong in ["", &token[..31], &other.token] {
        assert_eq!(post(wrong, &own), 403);
    }
    for origin in ["http://site.invalid", "null", &format!("http://{}", other.host)] {
        assert_eq!(post(token, &format!("{own}\r\nOrigin: {origin}")), 403);
    }
    assert_eq!(post(token, &own.replace("127.0.0.1", "site.invalid")), 403);
    let (call, large) = (format!("POST /{token}/call"), " ".repeat(5 << 20));
    assert_eq!(served.send(&call, &format!("{own}\r\nContent-Length: {}", large.len()), &large).0, 413);
    assert_eq!(served.send(&call, &format!("{own}\r\nContent-Length: 99999999999"), "").0, 413);
    assert_eq!(served.send(&call, &format!("{own}\r\nContent-Length: 2"), "{}").0, 400);
    assert!(!served.scratch.path("m.toml").exists());
    assert_eq!(post(token, &format!("{own}\r\nOrigin: http://{host}")), 200);
    assert_eq!(served.scratch.read("m.toml"), "until = 1");
    let get = |path: &str| served.send(&format!("GET {path}"), &own, "").0;
    let paths = ["/".to_owned(), format!("/{token}/"), format!("/{token}/m.toml"), format!("/{token}/../m.toml")];
    assert_eq!(paths.map(|path| get(&path)), [403, 200, 404, 404]);
    served.scratch.refuse(&["edit", "m.toml", "--no-open", "--port", &host[10..]], "", &["cannot listen"]);
    served.scratch.refuse(&["edit", "m.rhai", "--no-open"], "", &[".toml"]);
}

#[test]
fn saving_keeps_the_file_s_form_and_spares_changes_on_disk() {
    let original = format!("\u{feff}{}", efp().replace('\n', "\r\n"));
    let served = Served::new(Some(&original));
    let opened = served.call(json!({ "call": "open" }));
    assert_eq!(served.save(&opened["text"], &opened["revision"])["revision"], opened["revision"]);
    assert_eq!(served.scratch.read("m.toml"), original);
    let slower = json!([{ "op": "set", "keys": ["components", "processor", "service_time"], "value": "7" }]);
    let edited = served.edit(opened["text"].as_str().unwrap(), slower);
    let saved = served.save(&edited["text"], &opened["revision"]);
    assert_eq!(served.scratch.read("m.toml"), original.replace("service_time = 5", "service_time = 7"));
    served.scratch.write("m.toml", "# Another program's\n");
    assert!(served.save(&opened["text"], &saved["revision"]).to_string().contains("changed on disk"));
    assert_eq!(served.scratch.read("m.toml"), "# Another program's\n");
}

#[test]
fn edits_leave_comments_and_order_alone() {
    let served = Served::new(None);
    let edited = |text: &str, edits: Json| served.edit(text, edits)["text"].as_str().unwrap().to_owned();
    let before = "# Top\n\ncouplings = [\n  'a.out -> b.in', # one\n  'a.out -> c.in', # two\n]\n\n\
        # The source\n[components.a] # here\natomic = 'generator'\nperiod = 2 # slow\n\n[components.b]\natomic = 'sink'\n";
    let edits = json!([
        { "op": "remove", "keys": ["couplings", "0"] },
        { "op": "push", "keys": ["couplings"], "value": "z.out -> b.in" },
        { "op": "set", "keys": ["components", "a", "period"], "value": "3.0" },
        { "op": "rename", "keys": ["components", "a"], "to": "z" },
        { "op": "set", "keys": ["components", "c"], "value": "{ atomic = 'relay', set = { n = 1 } }" },
        { "op": "set", "keys": ["layout", "c"], "value": "[1, 2]" },
    ]);
    let after = "# Top\n\ncouplings = [\n  'a.out -> c.in', # two\n  \"z.out -> b.in\",\n]\n\n\
        # The source\n[components.z] # here\natomic = 'generator'\nperiod = 3.0 # slow\n\n[components.b]\natomic = 'sink'\n\n\
        [components.c]\natomic = 'relay'\nset = { n = 1 }\n\n[layout]\nc = [1, 2]\n";
    assert_eq!(edited(before, edits), after);
    let first = json!([{ "op": "set", "keys": ["components", "s"], "value": "{ atomic = 'sink' }" }]);
    assert_eq!(edited("# Top", first), "# Top\n\n[components.s]\natomic = 'sink'\n");
    let end = json!([{ "op": "set", "keys": ["until"], "value": "9" }]);
    assert_eq!(edited("# Top\n\n[components]\n", end), "# Top\n\nuntil = 9\n\n[components]\n");
    let inline = json!([
        { "op": "rename", "keys": ["components", "a"], "to": "c" },
        { "op": "set", "keys": ["components", "c", "delay"], "value": "1" },
    ]);
    let lines = edited("[components]\n# First\na = { atomic = 'relay' }\nb.atomic = 'sink'\n", inline);
    assert_eq!(lines, "[components]\n# First\nc = { atomic = 'relay', delay = 1 }\nb.atomic = 'sink'\n");
    let taken = json!([{ "op": "rename", "keys": ["components", "a"], "to": "b" }]);
    assert!(served.edit(before, taken).to_string().contains("taken already"));
}

#[test]
fn each_fault_has_its_keys_and_hides_no_other() {
    let text = "couplings = ['g.out -> d.in', 'g.out -> q.x', 'p.out -> d.in']\n[components]
        g = { atomic = 'generator', period = 1 }
        p = { atomic = 'processor', service_time = 'long' }
        q = { atomic = 'qss', quantum = 1, inputs.x = 0, variables.v.derivative = 'x' }
        d = { inputs = ['in'], states = { a = {}, b = {} }, transitions = [{ from = 'a', on = 'in' }] }";
    let review = Served::new(None).edit(text, json!([]))["review"].take();
    let findings = review["findings"].as_array().unwrap().iter();
    let found: Vec<Json> = findings.map(|finding| json!([finding["keys"], finding["isWarning"]])).collect();
    let expected = [
        json!([["components", "p", "service_time"], false]),
        json!([["couplings", "1"], false]),
        json!([["components", "d", "states", "b"], true]),
    ];
    assert_eq!(found, expected);
    assert_eq!(review["members"]["d"]["ports"][0]["type"], "id: int");
}

#[test]
fn it_runs_stops_and_steps() {
    let served = Served::new(None);
    std::fs::create_dir_all(served.scratch.path("runs/m")).unwrap();
    served.call(json!({ "call": "run", "text": efp() }));
    let rows = served.outcome()["tables"][0]["rows"].take();
    assert_eq!(rows, json!([["5", "0"], ["11", "3"], ["17", "6"], ["23", "9"]]));
    assert_eq!(served.scratch.rows("runs/m-2/ports/finished", &["id"]), ["0", "3", "6", "9"]);
    served.call(json!({ "call": "run", "text": "components.g = { atomic = 'generator', period = 1 }" }));
    served.call(json!({ "call": "stop" }));
    assert!(served.outcome()["error"].to_string().contains("interrupted"));
    assert!(!served.scratch.path("runs/m-3").exists());

    served.call(json!({ "call": "begin_steps", "text": efp() }));
    let first = served.call(json!({ "call": "step" }));
    assert_eq!(
        first["active"],
        json!({ "frame.generator": "internal", "frame.transducer": "external", "processor": "external" })
    );
    assert_eq!((&first["messages"]["processor.in"], &first["next"]), (&json!(["{id: 0}"]), &json!(2.0)));
}
