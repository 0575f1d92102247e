//! Fields that take a quantity or a word, such as `"1 Gbit/s"` or `"paced"`.

/// A quantity, or a word that stands in its place. A second word may stand for an infinite one.
macro_rules! quantity_or_word {
    ($name:ident, $quantity:ident, $word:literal $(or $endless:literal)?, $about:literal) => {
        #[doc = $about]
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub Option<f64>);

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text.trim() {
                    $word => Ok(Self(None)),
                    $($endless => Ok(Self(Some(f64::INFINITY))),)?
                    _ => text
                        .parse()
                        .map(|$quantity(value)| Self(Some(value)))
                        .map_err(|error| format!("{error}, or {}", [$word $(, $endless)?].join(" or "))),
                }
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$crate::or_word::NumberOrText as serde::Deserialize>::deserialize(deserializer)?.text().parse().map_err(serde::de::Error::custom)
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.0 {
                    $(Some(f64::INFINITY) => serializer.serialize_str($endless),)?
                    Some(value) => serializer.serialize_f64(value),
                    None => serializer.serialize_str($word),
                }
            }
        }

        $crate::units::number_or_text_schema!($name, $about);
    };
}

pub(crate) use quantity_or_word;

#[derive(serde::Deserialize)]
#[serde(untagged, expecting = "expected a number, or text with a unit")]
pub enum NumberOrText {
    Number(f64),
    Text(String),
}

impl NumberOrText {
    pub fn text(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text,
        }
    }
}
