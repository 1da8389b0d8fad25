//! The warnings that a call collects.

use indexmap::IndexMap;

use super::{Argument, Message, message};

/// Repairs and doubts met along the way. The library never prints; it collects them here.
#[derive(Debug, Default, Clone)]
pub struct Warnings(IndexMap<String, Message>);

impl Warnings {
    /// The warnings in the library's words, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// The warnings with the files, lines and options that they speak of, oldest first.
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.0.values()
    }

    /// Adds a warning, unless one with the same words is there already.
    pub(crate) fn push(&mut self, message: impl Into<Message>) {
        self.push_message(message.into());
    }

    fn push_message(&mut self, message: Message) {
        self.0.entry(message.text()).or_insert(message);
    }

    pub(crate) fn append(&mut self, others: &Self) {
        for message in others.messages() {
            self.push(message.clone());
        }
    }

    /// Takes over warnings that are all about `subject`, and puts the subject before each.
    pub(crate) fn absorb(&mut self, subject: impl Argument, others: &Self) {
        for message in others.messages() {
            self.push(message!("{}: {}", subject, message));
        }
    }
}
