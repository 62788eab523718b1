//! A model as XMI stores it: typed elements that refer to each other by name.
//!
//! A value that is its type's default is not stored, so a number that is missing is zero.

use std::collections::BTreeMap;
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use roxmltree::{Document, Node};

use crate::input::document::Source;
use crate::kernel::Span;
use crate::model::{InputError, Place, Result, quote, quote_all};

const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
const XMI: &str = "http://www.omg.org/XMI";

/// The classes that go without saying, since an element with this tag can be of no other.
const IMPLIED_CLASSES: [(&str, &str); 13] = [
    ("tasks", "Task"),
    ("isrs", "ISR"),
    ("runnables", "Runnable"),
    ("taskSchedulers", "TaskScheduler"),
    ("interruptControllers", "InterruptController"),
    ("schedulerDefinitions", "SchedulerDefinition"),
    ("schedulingParameterDefinitions", "SchedulingParameterDefinition"),
    ("eventChains", "EventChain"),
    ("cores", "Core"),
    ("coreTypes", "CoreType"),
    ("quartzes", "Quartz"),
    ("features", "HwFeature"),
    ("featureCategories", "HwFeatureCategory"),
];

type Units = [(&'static str, f64)];
const SECONDS: &Units = &[("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9), ("ps", 1e-12)];
const HERTZ: &Units = &[("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9), ("", 1.0)];

pub struct Model<'a> {
    source: &'a Arc<Source>,
    root: Node<'a, 'a>,
    /// The elements that a reference can name, by `xmi:id` and by `name?type=Class`.
    referable: BTreeMap<String, Node<'a, 'a>>,
}

impl<'a> Model<'a> {
    pub fn new(source: &'a Arc<Source>, document: &'a Document<'a>) -> Self {
        let mut referable = BTreeMap::new();
        for node in document.descendants() {
            let by_name = node.attribute("name").map(|name| format!("{name}?type={}", class_of(node)));
            for key in by_name.into_iter().chain(node.attribute((XMI, "id")).map(str::to_owned)) {
                referable.entry(key).or_insert(node);
            }
        }
        Self { source, root: document.root_element(), referable }
    }

    pub fn root(&'a self) -> Element<'a> {
        Element { model: self, node: self.root }
    }

    /// A name in a reference is encoded as in a URL's query, and may follow its owner's and a slash.
    fn find(&self, reference: &str) -> Option<Node<'a, 'a>> {
        let decoded =
            |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
        let unqualified = || decoded(reference.rsplit('/').next().unwrap_or(reference));
        self.referable.get(reference).or_else(|| self.referable.get(&unqualified())).copied()
    }
}

fn class_of<'a>(node: Node<'a, 'a>) -> &'a str {
    let stated = node.attribute((XSI, "type")).and_then(|class| class.rsplit(':').next());
    let implied = || IMPLIED_CLASSES.iter().find(|(tag, _)| node.has_tag_name(*tag)).map(|&(_, class)| class);
    stated.or_else(implied).unwrap_or_default()
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    model: &'a Model<'a>,
    node: Node<'a, 'a>,
}

/// Tells elements apart, and sorts them in the order of the file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id(u32);

impl<'a> Element<'a> {
    pub fn id(self) -> Id {
        Id(self.node.id().get())
    }

    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn namespace(self) -> &'a str {
        self.node.tag_name().namespace().unwrap_or_default()
    }

    pub fn class(self) -> &'a str {
        class_of(self.node)
    }

    pub fn name(self) -> &'a str {
        self.attribute("name").unwrap_or_default()
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        // With no namespace, or `type` would find `xsi:type`.
        let mut attributes = self.node.attributes();
        attributes.find(|it| it.name() == name && it.namespace().is_none()).map(|it| it.value())
    }

    pub fn parent(self) -> Option<Self> {
        self.node.parent_element().map(|node| Self { node, ..self })
    }

    /// The children that have any of the `tags`. Those are separated by spaces, since versions differ in their
    /// names.
    pub fn children(self, tags: &'static str) -> impl Iterator<Item = Self> {
        let children = self.node.children().map(move |node| Self { node, ..self });
        children.filter(move |child| tags.split(' ').any(|tag| tag == child.tag()))
    }

    pub fn child(self, tags: &'static str) -> Option<Self> {
        self.children(tags).next()
    }

    /// The children of a part of the model, such as the `tasks` of the `swModel`.
    pub fn members(self, part: &'static str, tags: &'static str) -> impl Iterator<Item = Self> {
        self.children(part).flat_map(move |part| part.children(tags))
    }

    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    /// What an attribute refers to. A reference that names a file is a child with an `href` instead.
    pub fn targets(self, name: &'static str) -> Result<Vec<Self>> {
        let links = self.children(name).filter_map(|link| link.attribute("href")?.rsplit('#').next());
        let target = |reference: &str| {
            self.model.find(reference).map(|node| Self { node, ..self }).ok_or_else(|| {
                self.error(
                    format!("`{name}` refers to {}, which is not in this file", quote(reference)),
                    "correct the name; or, if the model is in several files, merge them into one",
                )
            })
        };
        self.attribute(name).unwrap_or_default().split_whitespace().chain(links).map(target).collect()
    }

    pub fn target(self, name: &'static str) -> Result<Option<Self>> {
        Ok(self.targets(name)?.first().copied())
    }

    pub fn number(self, name: &str) -> Result<Option<f64>> {
        let parse = |text: &str| {
            text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or_else(|| {
                self.error(format!("`{name}` is {}, which is not a number", quote(text)), "give a number")
            })
        };
        self.attribute(name).map(parse).transpose()
    }

    /// The `value` of an element that has no unit.
    pub fn count(self) -> Result<f64> {
        Ok(self.number("value")?.unwrap_or(0.0))
    }

    pub fn seconds(self) -> Result<f64> {
        self.quantity(SECONDS)
    }

    pub fn hertz(self) -> Result<f64> {
        self.quantity(HERTZ)
    }

    /// The time in a child, if there is one.
    pub fn span(self, tag: &'static str) -> Result<Option<Span>> {
        self.child(tag).map(|time| time.to_span(time.seconds()?)).transpose()
    }

    /// Converts `seconds`, which came from this element. An error points to it if they are out of range.
    pub fn to_span(self, seconds: f64) -> Result<Span> {
        match (0.0..=Span::LONGEST.seconds()).contains(&seconds) {
            true => Ok(Span::from_seconds(seconds)),
            false => {
                Err(self.error(format!("<{}> is negative or too long", self.tag()), "give from 0 to 7 days"))
            }
        }
    }

    fn quantity(self, units: &Units) -> Result<f64> {
        let (count, unit) = (self.count()?, self.attribute("unit").unwrap_or_default());
        let scale = units.iter().find(|(name, _)| *name == unit).map(|&(_, scale)| scale);
        scale.or((count == 0.0).then_some(0.0)).map(|scale| count * scale).ok_or_else(|| {
            let names = quote_all(units.iter().map(|(name, _)| name).filter(|name| !name.is_empty()));
            self.error(
                format!("<{}> has no unit that flextt knows", self.tag()),
                format!("give it a `unit`: {names}"),
            )
        })
    }

    pub fn place(self) -> Place {
        self.model.source.place(self.node.range().start)
    }

    pub fn error(self, cause: impl Into<String>, fix: impl Into<String>) -> InputError {
        self.place().error(cause, fix)
    }
}
