//! Enums whose variants users choose by name.

/// One of the values that an option may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Choice {
    /// The name that help and messages show.
    pub name: &'static str,
    /// Other names that are accepted.
    pub aliases: &'static [&'static str],
    /// The variant's doc comment.
    pub doc: &'static str,
}

impl Choice {
    /// The choice as the program's parser takes it.
    #[cfg(feature = "cli")]
    pub fn to_possible_value(&self) -> clap::builder::PossibleValue {
        clap::builder::PossibleValue::new(self.name)
            .aliases(self.aliases)
            .help(self.doc.trim().trim_end_matches('.'))
    }
}

/// The place among `choices` of the one that `text` names, in any letter case and with `_` or `-`.
pub(crate) fn find_choice(choices: &[Choice], text: &str) -> Option<usize> {
    let wanted = text.to_lowercase().replace('_', "-");
    choices
        .iter()
        .position(|choice| choice.name == wanted || choice.aliases.contains(&wanted.as_str()))
}

/// Defines a public enum whose variants are written `Variant = "name" | "alias"`. It parses from those names, displays
/// as the first, and can be the type of an option. A last line `default Variant;` gives it a default.
macro_rules! choices {
    (
        $(#[doc = $enum_doc:literal])*
        pub enum $name:ident {
            $($(#[doc = $doc:literal])* $variant:ident = $text:literal $(| $alias:literal)*,)*
        }
        $(default $default:ident;)?
    ) => {
        $(#[doc = $enum_doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[doc = $doc])* #[doc = concat!("\nIts name is `", $text, "`.")] $variant,)*
        }

        impl $name {
            const VARIANTS: &[Self] = &[$(Self::$variant),*];
            const CHOICES: &[$crate::options::Choice] = &[$($crate::options::Choice {
                name: $text,
                aliases: &[$($alias),*],
                doc: concat!($($doc),*),
            }),*];
        }

        $(impl Default for $name {
            fn default() -> Self {
                Self::$default
            }
        })?

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(Self::CHOICES[*self as usize].name)
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::error::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let place = $crate::options::find_choice(Self::CHOICES, text);
                let kind = <Self as $crate::options::FieldType>::KIND;
                place.map(|place| Self::VARIANTS[place]).ok_or_else(|| kind.refuse(text))
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let text = String::deserialize(input)?;
                text.parse().map_err(|_| serde::de::Error::unknown_variant(&text, &[$($text),*]))
            }
        }

        impl $crate::options::FieldType for $name {
            const KIND: $crate::options::Kind = $crate::options::Kind::Choice {
                type_name: stringify!($name),
                choices: Self::CHOICES,
            };

            fn from_value(value: &$crate::options::Value) -> Result<Self, $crate::options::Mismatch> {
                $crate::options::Mismatch::unless_parsed(value)
            }

            fn to_value(&self) -> Option<$crate::options::Value> {
                Some($crate::options::Value::Text(self.to_string()))
            }
        }

        #[cfg(feature = "cli")]
        impl clap::ValueEnum for $name {
            fn value_variants<'a>() -> &'a [Self] {
                Self::VARIANTS
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                Some(Self::CHOICES[*self as usize].to_possible_value())
            }
        }
    };
}
pub(crate) use choices;
