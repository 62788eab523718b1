//! A model's cores. Version 0.9 replaced cores and quartzes with processing units and domains.

use super::xmi::Element;
use crate::model::Result;

#[derive(Clone, Copy)]
pub struct Core<'a> {
    pub element: Element<'a>,
    /// Its type, for which a runnable may state a time of its own.
    pub definition: Option<Element<'a>>,
}

impl<'a> Core<'a> {
    pub fn all(root: Element<'a>) -> Result<Vec<Self>> {
        let parts = root.children("hwModel").flat_map(Element::descendants);
        let cores =
            parts.filter(|part| matches!(part.class(), "Core" | "ProcessingUnit") && !part.name().is_empty());
        let core = |element: Element<'a>| {
            Ok(Self { element, definition: element.target("definition")?.or(element.target("coreType")?) })
        };
        cores.map(core).collect()
    }

    pub fn name(self) -> &'a str {
        self.element.name()
    }

    pub fn is_cpu(self) -> bool {
        !matches!(self.definition.and_then(|it| it.attribute("puType")), Some("GPU" | "Accelerator"))
    }

    pub fn clock_hz(self) -> Result<Option<f64>> {
        let hertz = |source: Option<Element>, tag| {
            source.and_then(|it| it.child(tag)).map(Element::hertz).transpose()
        };
        let hz = match self.element.child("prescaler") {
            Some(prescaler) => {
                let ratio = prescaler.number("clockRatio")?.unwrap_or(0.0);
                hertz(prescaler.target("quartz")?, "frequency")?.map(|hz| hz * ratio)
            }
            None => hertz(self.element.target("frequencyDomain")?, "defaultValue")?,
        };
        Ok(hz.filter(|&hz| hz != 0.0))
    }

    /// How many units of an execution need, such as `Instructions`, the core does in a cycle, if the model says.
    pub fn per_cycle(self, need: &str) -> Result<Option<f64>> {
        let Some(definition) = self.definition else { return Ok(None) };
        let mut features = definition.targets("features")?.into_iter();
        let feature =
            features.find(|feature| feature.parent().is_some_and(|category| category.name() == need));
        let stated = match feature {
            Some(feature) => feature.number("value")?,
            None => definition.number("instructionsPerCycle")?,
        };
        Ok(stated.filter(|&rate| rate > 0.0))
    }
}
