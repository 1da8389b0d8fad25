//! The warnings that a call collects.

use super::{Argument, Message, message};

/// Repairs and doubts met along the way. The library never prints; it collects them here.
#[derive(Debug, Default, Clone)]
pub struct Warnings(Vec<Warning>);

#[derive(Debug, Clone)]
struct Warning {
    message: Message,
    /// The message in the library's words.
    text: String,
}

impl Warnings {
    /// The warnings in the library's words, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|warning| warning.text.as_str())
    }

    /// The warnings with the files, lines and options that they speak of, oldest first.
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.0.iter().map(|warning| &warning.message)
    }

    /// Adds a warning, unless one with the same words is there already.
    pub(crate) fn push(&mut self, message: impl Into<Message>) {
        self.push_message(message.into());
    }

    fn push_message(&mut self, message: Message) {
        let text = message.text();
        if self.iter().all(|earlier| earlier != text) {
            self.0.push(Warning { message, text });
        }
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
