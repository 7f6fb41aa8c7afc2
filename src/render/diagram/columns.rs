//! Puts the components of a coupled model in columns, so that most couplings lead to the right.

/// Each node's column, from 0. An edge leads to a later column unless it closes a cycle.
///
/// Cycles are opened by walking from the nodes in the order of `starts`, which has them all.
pub(super) fn columns(starts: &[usize], edges: &[(usize, usize)]) -> Vec<usize> {
    let mut successors = vec![Vec::new(); starts.len()];
    edges.iter().for_each(|&(from, to)| successors[from].push(to));

    let (mut is_seen, mut finished) = (vec![false; starts.len()], Vec::new());
    for &start in starts {
        let mut path = Vec::from_iter((!std::mem::replace(&mut is_seen[start], true)).then_some((start, 0)));
        while let Some((node, next)) = path.pop() {
            let Some(&successor) = successors[node].get(next) else {
                finished.push(node);
                continue;
            };
            path.push((node, next + 1));
            path.extend((!std::mem::replace(&mut is_seen[successor], true)).then_some((successor, 0)));
        }
    }

    let (mut columns, mut is_placed) = (vec![0; starts.len()], vec![false; starts.len()]);
    for &node in finished.iter().rev() {
        is_placed[node] = true;
        for &successor in successors[node].iter().filter(|&&successor| !is_placed[successor]) {
            columns[successor] = columns[successor].max(columns[node] + 1);
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_opens_before_the_node_that_it_is_entered_by() {
        assert_eq!(columns(&[2, 0, 1, 3], &[(0, 1), (1, 2), (2, 0), (2, 1)]), [1, 2, 0, 0]);
    }
}
