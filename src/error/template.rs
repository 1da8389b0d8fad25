//! Writing a [`Message`] as one writes a formatted string.

use std::cell::RefCell;
use std::fmt::{self, Display, Write};

use super::Message;

/// As `format!`, but it makes a [`Message`], and a positional argument may itself be one, such as `file_place(path)` or
/// `option("order")`, whose data are kept.
macro_rules! message {
    ($text:literal $(, $argument:expr)* $(,)?) => {{
        let template = $crate::error::Template::default();
        template.fill(format_args!($text $(, template.slot(&$argument))*))
    }};
}
pub(crate) use message;

/// A message that is being written. Formatting hands over text and arguments in order, so both append to it.
#[derive(Default)]
pub(crate) struct Template(RefCell<Message>);

/// What a message can be made of: another message, or anything that displays.
pub(crate) trait Argument {
    fn write(&self, template: &Template, out: &mut fmt::Formatter<'_>) -> fmt::Result;
}

impl<T: Display> Argument for T {
    fn write(&self, _: &Template, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt(out)
    }
}

impl Argument for Message {
    fn write(&self, template: &Template, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        template.0.borrow_mut().append(self);
        Ok(())
    }
}

impl Argument for &Message {
    fn write(&self, template: &Template, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Message::write(self, template, out)
    }
}

impl Argument for &dyn Argument {
    fn write(&self, template: &Template, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).write(template, out)
    }
}

/// An argument in its place in a template.
pub(crate) struct Slot<'a> {
    template: &'a Template,
    argument: &'a dyn Argument,
}

impl Display for Slot<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.argument.write(self.template, out)
    }
}

impl Write for &Template {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.borrow_mut().push_text(text);
        Ok(())
    }
}

impl Template {
    pub fn slot<'a>(&'a self, argument: &'a dyn Argument) -> Slot<'a> {
        Slot {
            template: self,
            argument,
        }
    }

    pub fn fill(&self, text: fmt::Arguments<'_>) -> Message {
        fmt::write(&mut &*self, text).expect("writing to a message cannot fail");
        self.0.take()
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use crate::error::{Wording, line_place, option, set_option};

    struct Capitals;

    impl Wording for Capitals {
        fn option(&self, name: &str) -> String {
            name.to_uppercase()
        }
    }

    #[test]
    fn a_message_keeps_the_data_of_its_parts_and_leaves_users_text_alone() {
        let word = "the option `trap`";
        let cause = message!("{word} weighs {:.1}", 0.25 + 1.0 / 3.0).with_limit(7.0, "states");
        let advice = message!("raise {}, or {}", option("beam"), set_option("top", 1));
        let whole = message!(
            "{}: {}; {}",
            line_place(Path::new("a.pfa"), 3),
            cause,
            advice
        );

        assert_eq!(
            whole.worded(&Capitals),
            "a.pfa:3: the option `trap` weighs 0.6; raise BEAM, or set TOP to 1"
        );
        assert_eq!(whole.path(), Some(Path::new("a.pfa")));
        assert_eq!(whole.line(), Some(3));
        assert_eq!(whole.options().collect::<Vec<_>>(), ["beam", "top"]);
        assert_eq!(whole.limit().map(|limit| limit.amount), Some(7.0));
    }
}
