//! The messages of one round. Each is stored once, where it was sent; its receivers read it there.

use std::any::{Any, TypeId};

use super::port::PortId;
use super::{Message, Out, Saved};

const NONE: u32 = u32::MAX;

/// A `Vec` of messages of some type.
pub(super) trait AnyBag: Any + Saved + Send + Sync {
    fn clear(&mut self);

    fn send(&mut self, port: PortId, outbox: &mut Outbox);
}

impl<T: Message> AnyBag for Vec<T> {
    fn clear(&mut self) {
        self.clear();
    }

    fn send(&mut self, port: PortId, outbox: &mut Outbox) {
        outbox.store(port, self.drain(..));
    }
}

pub(super) fn new_bag<T: Message>() -> Box<dyn AnyBag> {
    Box::new(Vec::<T>::new())
}

/// Messages that were sent one after another through one port.
#[derive(Clone, Copy)]
pub(super) struct Posting {
    pub(super) port: PortId,
    bag: u16,
    start: u32,
    end: u32,
}

/// Takes an atomic's output.
pub struct Outbox {
    pub(super) sender: u32,
    bags: Vec<(TypeId, Box<dyn AnyBag>)>,
    pub(super) batches: Vec<Posting>,
}

impl Outbox {
    /// Sends a message through one of the atomic's own ports.
    ///
    /// # Panics
    /// If the port is another component's.
    #[inline]
    pub fn send<T: Message>(&mut self, port: Out<T>, message: T) {
        self.send_all(port, [message]);
    }

    /// Sends any number of messages, as [`Self::send`] does.
    #[inline]
    pub fn send_all<T: Message>(&mut self, port: Out<T>, messages: impl IntoIterator<Item = T>) {
        assert!(port.0.component.index == self.sender, "an atomic can only send through its own ports");
        self.store(port.0.id(), messages);
    }

    #[inline]
    fn store<T: Message>(&mut self, port: PortId, messages: impl IntoIterator<Item = T>) {
        let bag = self.bags.iter().position(|(type_id, _)| *type_id == TypeId::of::<T>()).unwrap_or_else(|| {
            self.bags.push((TypeId::of::<T>(), new_bag::<T>()));
            self.bags.len() - 1
        });
        let stored: &mut dyn Any = &mut *self.bags[bag].1;
        let stored: &mut Vec<T> = stored.downcast_mut().expect("bags are filed by type");
        let start = stored.len() as u32;
        stored.extend(messages);
        let end = u32::try_from(stored.len()).expect("a round has fewer than 2^32 messages");
        match self.batches.last_mut() {
            _ if start == end => {}
            Some(batch) if batch.port == port => batch.end = end,
            _ => self.batches.push(Posting { port, bag: bag as u16, start, end }),
        }
    }

    /// All messages in one of the bags, if they are of this type.
    #[inline]
    fn messages<T: Message>(&self, bag: u16) -> Option<&[T]> {
        let stored: &dyn Any = &*self.bags[usize::from(bag)].1;
        stored.downcast_ref::<Vec<T>>().map(Vec::as_slice)
    }
}

/// A batch on its way to one port. A receiver's deliveries form a list.
#[derive(Clone, Copy)]
struct Delivery {
    port: u32,
    next: u32,
    outbox: u16,
    bag: u16,
    start: u32,
    end: u32,
}

#[derive(Clone, Copy)]
struct Inbox {
    first: u32,
    last: u32,
}

const EMPTY: Inbox = Inbox { first: NONE, last: NONE };

#[derive(Default)]
pub(super) struct Mail {
    /// One for each run of senders that a thread took, in the senders' order.
    pub(super) outboxes: Vec<Outbox>,
    deliveries: Vec<Delivery>,
    inboxes: Vec<Inbox>,
    pub(super) receivers: Vec<u32>,
}

impl Mail {
    /// Forgets the last round, and makes room for this many nodes and outboxes.
    pub(super) fn reset(&mut self, nodes: usize, outboxes: usize) {
        for receiver in self.receivers.drain(..) {
            self.inboxes[receiver as usize] = EMPTY;
        }
        self.inboxes.resize(nodes, EMPTY);
        self.deliveries.clear();
        self.outboxes.resize_with(outboxes, || Outbox { sender: 0, bags: Vec::new(), batches: Vec::new() });
        for outbox in &mut self.outboxes {
            outbox.batches.clear();
            outbox.bags.iter_mut().for_each(|(_, bag)| bag.clear());
        }
    }

    #[inline(always)]
    pub(super) fn deliver(&mut self, outbox: usize, Posting { bag, start, end, .. }: Posting, to: PortId) {
        let delivery = self.deliveries.len() as u32;
        self.deliveries.push(Delivery { port: to.index, next: NONE, outbox: outbox as u16, bag, start, end });
        let inbox = &mut self.inboxes[to.node as usize];
        if inbox.first == NONE {
            inbox.first = delivery;
            self.receivers.push(to.node);
        } else {
            self.deliveries[inbox.last as usize].next = delivery;
        }
        inbox.last = delivery;
    }

    pub(super) fn sort_receivers(&mut self) {
        // When many have input, reading them off in order is quicker than sorting.
        if self.receivers.len() < self.inboxes.len() / 16 {
            return self.receivers.sort_unstable();
        }
        self.receivers.clear();
        self.receivers.extend((0..).zip(&self.inboxes).filter(|(_, inbox)| inbox.first != NONE).map(|(node, _)| node));
    }

    #[inline]
    pub(super) fn bags<T: Message>(&self, node: u32) -> Bags<'_, T> {
        let next = self.inboxes.get(node as usize).map_or(NONE, |inbox| inbox.first);
        Bags { mail: self, next, opened: (u16::MAX, u16::MAX), messages: None }
    }

    #[inline]
    pub(super) fn bag<T: Message>(&self, port: PortId) -> impl Iterator<Item = &T> {
        self.bags(port.node).filter(move |&(index, _)| index == port.index as usize).flat_map(|(_, bag)| bag)
    }

    /// The messages of the batches whose port `passes`, once for each time that it does.
    pub(super) fn sent<T: Message>(&self, passes: impl Fn(PortId) -> usize) -> impl Iterator<Item = &T> {
        let batches = self.outboxes.iter().flat_map(|outbox| outbox.batches.iter().map(move |batch| (outbox, batch)));
        batches
            .flat_map(move |(outbox, batch)| std::iter::repeat_n((outbox, batch), passes(batch.port)))
            .filter_map(|(outbox, batch)| outbox.messages(batch.bag)?.get(batch.start as usize..batch.end as usize))
            .flatten()
    }
}

/// A receiver's batches of one type, each with the index of its port.
pub(super) struct Bags<'a, T> {
    mail: &'a Mail,
    next: u32,
    /// The outbox and bag of the last batch, which is mostly that of the next, and what that holds.
    opened: (u16, u16),
    messages: Option<&'a [T]>,
}

impl<'a, T: Message> Iterator for Bags<'a, T> {
    type Item = (usize, &'a [T]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let Delivery { port, next, outbox, bag, start, end } = *self.mail.deliveries.get(self.next as usize)?;
            self.next = next;
            if self.opened != (outbox, bag) {
                (self.opened, self.messages) = ((outbox, bag), self.mail.outboxes[usize::from(outbox)].messages(bag));
            }
            if let Some(messages) = self.messages {
                return Some((port as usize, &messages[start as usize..end as usize]));
            }
        }
    }
}
