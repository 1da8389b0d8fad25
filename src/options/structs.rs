//! Options structs, whose fields can be set by name.

use super::{Declaration, Refusal, Value};
use crate::error::{Error, Result, message, option};

/// A struct that `options!` defines.
pub trait Options: Default {
    /// The struct's name.
    const NAME: &str;

    /// The fields that are options in every client, in the struct's order.
    fn declarations() -> Vec<Declaration>;

    /// The value of the option `name`, or `None` if it holds nothing.
    fn get(&self, name: &str) -> Option<Value>;

    /// Gives the option `name` a value that [`Declaration::check`] has passed.
    fn assign(&mut self, name: &str, value: &Value);

    /// The options with the values that `given` has for them, and their defaults where it has none.
    fn from_values(given: &mut dyn FnMut(&Declaration) -> Option<Value>) -> Result<Self, Refusal> {
        let mut options = Self::default();
        for declaration in Self::declarations() {
            if let Some(value) = given(&declaration) {
                declaration.check(&value)?;
                options.assign(declaration.name, &value);
            }
        }
        Ok(options)
    }

    /// Fails if an option is out of its range, or is used with one that it excludes.
    fn check(&self) -> Result<()> {
        check_all(&Self::declarations(), &|name| self.get(name))
    }
}

fn check_all(declarations: &[Declaration], get: &dyn Fn(&str) -> Option<Value>) -> Result<()> {
    let is_used = |declaration: &&Declaration| get(declaration.name) != declaration.default;
    let used: Vec<&Declaration> = declarations.iter().filter(is_used).collect();
    for declaration in &used {
        if let Some(value) = get(declaration.name) {
            let outcome = declaration.check_range(&value);
            outcome.map_err(|refusal| Error::invalid(refusal.message))?;
        }
        let is_excluded = |other: &&&Declaration| declaration.excludes.contains(&other.name);
        if let Some(excluded) = used.iter().find(is_excluded) {
            return Err(Error::invalid(message!(
                "{} cannot be used with {}",
                option(declaration.name),
                option(excluded.name)
            )));
        }
    }
    Ok(())
}

/// Defines an options struct, its `Default` and its [`Options`].
///
/// A field is written `pub name: Type = default,`; without a default it has its type's. A field with `#[option(…)]` is
/// also a flag, a config's key and a Python keyword. The words in the brackets are methods of [`Declaration`]. The first
/// paragraph of its doc comment is its help, in which a name in backticks that is another flag's shows as that flag.
macro_rules! options {
    (
        $(#[doc = $struct_doc:literal])*
        $visibility:vis struct $name:ident {
            $(
                $(#[doc = $doc:literal])*
                $(#[option($($word:ident $(($($argument:expr),*))?),*)])?
                pub $field:ident: $type:ty $(= $default:expr)?,
            )*
        }
    ) => {
        $(#[doc = $struct_doc])*
        #[derive(Debug, Clone)]
        #[non_exhaustive]
        $visibility struct $name {
            $(
                $(#[doc = $doc])*
                $(#[doc = concat!("\nThe default is `", stringify!($default), "`.")])?
                pub $field: $type,
            )*
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    $($field: $crate::options::declare_field!(default $($default)?),)*
                }
            }
        }

        #[allow(unused_variables, reason = "a struct may have no options")]
        impl $crate::options::Options for $name {
            const NAME: &str = stringify!($name);

            fn declarations() -> Vec<$crate::options::Declaration> {
                let defaults = Self::default();
                let fields: Vec<Option<$crate::options::Declaration>> = vec![$(
                    $crate::options::declare_field!(
                        declaration defaults.$field, [$($doc)*] $(, [$($word($($($argument),*)?))*])?
                    )
                ),*];
                fields.into_iter().flatten().collect()
            }

            fn get(&self, name: &str) -> Option<$crate::options::Value> {
                $($crate::options::declare_field!(get self.$field, name $(, [$($word)*])?);)*
                None
            }

            fn assign(&mut self, name: &str, value: &$crate::options::Value) {
                $($crate::options::declare_field!(assign self.$field, name, value $(, [$($word)*])?);)*
            }
        }
    };
}
pub(crate) use options;

/// The parts of `options!` for one field. Each has a rule for a field with `#[option(…)]`, and one for a field without.
macro_rules! declare_field {
    (default) => {
        Default::default()
    };
    (default $default:expr) => {
        $default
    };
    (declaration $defaults:ident.$field:ident, [$($doc:literal)*]) => {
        None
    };
    (declaration $defaults:ident.$field:ident, [$($doc:literal)*], [$($word:ident($($argument:expr),*))*]) => {
        Some(
            $crate::options::Declaration::new(stringify!($field), concat!($($doc, "\n"),*), &$defaults.$field)
                $(.$word($($argument),*))*
        )
    };
    (get $options:ident.$field:ident, $name:ident) => {};
    (get $options:ident.$field:ident, $name:ident, $words:tt) => {
        if $name == stringify!($field) {
            return $crate::options::FieldType::to_value(&$options.$field);
        }
    };
    (assign $options:ident.$field:ident, $name:ident, $value:ident) => {};
    (assign $options:ident.$field:ident, $name:ident, $value:ident, $words:tt) => {
        if $name == stringify!($field) {
            $options.$field = $crate::options::FieldType::from_value($value).expect("the value has been checked");
        }
    };
}
pub(crate) use declare_field;
