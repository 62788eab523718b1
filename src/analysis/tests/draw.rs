//! Random task sets that use every key.

use super::dice::Dice;
use crate::kernel::CostCase;
use crate::model::{Execution, Locking, steps};

/// All times here are in nanoseconds, or for some sets in cycles of a clock that rounds them.
pub struct Draw {
    dice: Dice,
    units_per_s: f64,
    count: u64,
    /// Most periods are multiples of this.
    unit: u64,
    /// How likely each task is to be a handler, to be irregular, and so on.
    richness: f64,
    /// How many locks there are for its tasks to take.
    locks: u64,
    /// Whether a job can run short.
    varies: bool,
    /// How likely each task is to have a guardian.
    wariness: f64,
    names: Vec<String>,
}

impl Draw {
    pub fn scenario(seed: u64) -> String {
        let mut dice = Dice::new(seed);
        let count = dice.pick(&[125, 250, 1000, 1000, 1000, 2000, 10_000, 25_000, 100_000]);
        let unit = (1000 * dice.pick(&[200, 500, 1000, 1000, 2500, 7000, 30_000, 50_003u64]))
            .next_multiple_of(count);
        let (richness, locks) = (dice.pick(&[0.0, 0.0, 0.15, 0.35]), dice.pick(&[0, 0, 0, 1, 2, 3]));
        let varies = dice.chance(0.75);
        let clock_hz =
            dice.chance(0.15).then(|| dice.pick(&[32_768, 168_000_000, 999_999_937, 2_400_000_000u64]));
        let count = if clock_hz.is_some() {
            dice.pick(&[25, 125].map(|cycles| num_integer::gcd(cycles, count)))
        } else {
            count
        };
        let mut draw = Self {
            dice,
            units_per_s: clock_hz.map_or(1e9, |hz| hz as f64),
            count,
            unit,
            richness,
            locks,
            varies,
            wariness: if seed % 3 == 1 { 0.6 } else { 0.0 },
            names: Vec::new(),
        };
        let (phases, load) =
            (draw.dice.pick(&[0, 0, 0, 1, 2, 3]), draw.dice.pick(&[0.1, 0.3, 0.5, 0.7, 0.85, 0.97, 1.0]));
        let tasks = if phases > 0 { draw.dice.below(3) } else { 1 + draw.dice.below(6) };
        let weights: Vec<_> = (0..tasks).map(|_| draw.dice.within(0.1..1.0)).collect();
        let scale = if phases > 0 { 0.3 } else { 1.0 } * load / weights.iter().sum::<f64>();
        let periodic: Vec<_> = (weights.iter().enumerate())
            .map(|(index, weight)| draw.task(index, weight * scale, phases > 0))
            .collect();
        let in_phases: Vec<_> = (0..phases).map(|index| draw.phase(index, phases, 0.7 * load)).collect();
        let events: Vec<_> =
            (0..draw.dice.pick(&[0, 0, 0, 0, 1, 3])).filter_map(|_| draw.event(tasks, phases)).collect();
        let chains: Vec<_> = (0..draw.dice.pick(&[0, 1, 2])).filter_map(|index| draw.chain(index)).collect();
        let text = format!(
            "kind = 'tasks'\nseed = {seed}\nlocking = '{}'\nduration = '{}ns'\ntimer_resolution = '{count}ns'\nexecution = '{}'\n{}{}{}\
             task = [{}]\nphase = [{}]\nevent = [{}]\nchain = [{}]\n",
            draw.dice.pick(&Locking::ALL).name(),
            400 * unit,
            draw.dice.pick(&Execution::ALL).name(),
            draw.core(clock_hz),
            draw.dice.maybe(0.2, |_| format!("tick = '{unit}ns'\n")),
            draw.dice
                .maybe(0.3, |dice| format!("laxity_quantum = '{}ns'\n", unit / dice.pick(&[1, 10, 100]))),
            periodic.join(",\n"),
            in_phases.join(",\n"),
            events.join(",\n"),
            chains.join(",\n"),
        );
        let text = text + &draw.overrun_keys();
        if clock_hz.is_some() { text.replace("ns'", " cycles'") } else { text }
    }

    fn overrun_keys(&mut self) -> String {
        let unit = self.unit;
        let grace = self
            .dice
            .maybe(self.wariness / 2.0, |dice| format!("overrun_grace = '{}ns'\n", dice.below(unit / 5)));
        grace + &self.dice.maybe(0.15, |_| "late_ticks = 'skip'\n".into())
    }

    fn guardian(&mut self, is_handler: bool) -> String {
        if is_handler || self.wariness == 0.0 {
            return String::new();
        }
        let (name, unit) = (self.names.last().unwrap(), self.unit);
        self.dice.maybe(self.wariness, |dice| {
            let recovery = dice.maybe(0.5, |dice| {
                format!(", recovery = {{ name = 'mend {name}', wcet = '{}ns' }}", 1 + dice.below(unit / 10))
            });
            format!(", on_overrun = 'abort'{recovery}")
        })
    }

    fn core(&mut self, clock_hz: Option<u64>) -> String {
        let (unit, dice) = (self.unit, &mut self.dice);
        let (table, case) =
            (dice.pick(&["ideal", "thesis", "measured", "measured"]), dice.pick(&CostCase::ALL).name());
        let scale = if dice.chance(0.5) { 1.0 } else { dice.within(1.0..30.0) };
        let costly_step = dice.maybe(0.3, |dice| {
            let step = dice.pick(&steps::all().filter(|&step| steps::is_overhead(step)).collect::<Vec<_>>());
            let worst = (dice.within(0.0..0.15) * unit as f64 / scale) as u64;
            let costs = format!("best = '0us', typical = '{}ns', worst = '{worst}ns'", worst / 2);
            format!(", step.{} = {{ {costs}, source = 'assumed' }}", steps::name(step))
        });
        let clock = clock_hz.map(|hz| format!("clock = '{hz}Hz', ")).unwrap_or_default();
        format!("core = {{ {clock}costs = '{table}', case = '{case}', scale = {scale:.2}{costly_step} }}\n")
    }

    fn job(&mut self, period: u64, load: f64, can_guard: bool, is_handler: bool) -> String {
        let (grain, dice) = (self.dice.pick(&[1, self.count, self.unit / 10]), &mut self.dice);
        let wcet = ((period as f64 * load) as u64 / grain * grain).max(grain);
        let part =
            |dice: &mut Dice, of: u64, most: f64| ((of as f64 * dice.within(0.0..most)) as u64).clamp(1, of);
        let section = |dice: &mut Dice, lock: u64| {
            let start = if dice.chance(0.4) { 0 } else { part(dice, wcet, 1.0) / grain * grain % wcet };
            let length = part(dice, wcet - start, 1.5).next_multiple_of(grain).min(wcet - start);
            dice.chance(0.6)
                .then(|| format!("{{ lock = 'l{lock}', start = '{start}ns', length = '{length}ns' }}"))
        };
        let locks = if is_handler && dice.chance(0.5) { 0 } else { self.locks };
        let sections: Vec<_> = (0..locks).filter_map(|lock| section(dice, lock)).collect();
        let can_guard = can_guard && sections.is_empty();
        [
            format!("wcet = '{wcet}ns'"),
            format!(", sections = [{}]", sections.join(", ")),
            dice.maybe(if self.varies { 0.7 } else { 0.0 }, |dice| {
                format!(", bcet = '{}ns'", part(dice, wcet, 1.0) * dice.below(5).min(1))
            }),
            dice.maybe(0.3, |dice| format!(", deadline = '{}ns'", period / 4 + part(dice, 2 * period, 1.0))),
            dice.maybe(0.15, |dice| format!(", jitter_limit = '{}ns'", part(dice, period, 0.5))),
            dice.maybe(if is_handler { 0.0 } else { 0.25 }, |_| ", balance = true".into()),
            dice.maybe(if can_guard { 0.2 } else { 0.0 }, |dice| {
                format!(", guarded = '{}ns'", part(dice, wcet, 1.3))
            }),
        ]
        .concat()
            + &self.guardian(is_handler)
    }

    fn task(&mut self, index: usize, load: f64, must_preempt: bool) -> String {
        self.names.push(format!("t{index}"));
        let is_handler = self.dice.chance(self.richness);
        let preempts = !is_handler && (must_preempt || self.dice.chance(0.3));
        let grain = if preempts || is_handler {
            (self.unit / self.dice.pick(&[1, 1, 2, 4, 7])).next_multiple_of(self.count)
        } else {
            self.unit
        };
        let period = grain
            * self.dice.pick(if preempts { &[1, 1, 1, 2, 3] } else { &[1, 1, 2, 2, 3, 4, 5, 6, 10, 12] });
        let job = self.job(period, load, !preempts && !is_handler, is_handler);
        let offset = self.dice.maybe(0.4, |dice| format!(", offset = '{}ns'", grain * dice.below(8)));
        let criticality = self.dice.maybe(0.05, |dice| format!(", criticality = {}", dice.below(3)));
        let (arrival, priority) = (self.arrival(period, is_handler), self.dice.below(5));
        let is_preemptible = !self.dice.chance(self.richness);
        format!(
            "{{ name = 't{index}', {arrival}, preempt = {preempts}, interrupt = {is_handler}, priority = {priority}, \
             preemptible = {is_preemptible}, {job}{offset}{criticality} }}"
        )
    }

    fn arrival(&mut self, period: u64, is_handler: bool) -> String {
        let (dice, odds) = (&mut self.dice, if is_handler { 0.5 } else { self.richness });
        if dice.chance(odds / 3.0) {
            return format!(
                "rate = '{:.5}Hz', period_tolerance_percent = 5",
                dice.within(0.99..1.01) * self.units_per_s / period as f64
            );
        }
        let jitter = dice.maybe(odds, |dice| {
            let most = dice.pick(&[period / 10, period / 2, 2 * period]);
            format!(", jitter = '{}ns'", dice.below(most))
        });
        let gaps = dice.maybe(odds, |dice| {
            let longest =
                dice.maybe(0.7, |dice| format!(", longest_gap = '{}ns'", period + dice.below(period)));
            format!(", sporadic = true{longest}")
        });
        format!("period = '{period}ns'{jitter}{gaps}")
    }

    /// Phases share the names of their tasks.
    fn phase(&mut self, index: u64, phases: u64, load: f64) -> String {
        let (unit, ticks, first) = (self.unit, self.dice.pick(&[0, 1, 1, 2, 3, 5]), self.dice.below(3));
        let (tick, tasks) = (unit * (1 + self.dice.below(3)), self.dice.below(4));
        let task = |name: u64| {
            let (every, delay) = (1 + self.dice.below(3), self.dice.below(if ticks > 0 { ticks } else { 4 }));
            self.names.push(format!("p{name}"));
            let job = self.job(tick * every, load / tasks as f64, true, false);
            format!("{{ name = 'p{name}', every = {every}, delay = {delay}, {job} }}")
        };
        let tasks = (first..first + tasks).map(task).collect::<Vec<_>>().join(", ");
        let limits =
            self.dice.maybe(0.3, |_| format!("tick_min = '{unit}ns', tick_max = '{}ns', ", 3 * unit));
        let next = self.dice.maybe(0.3, |dice| format!("next = 'f{}', ", dice.below(phases)));
        let prompt = self.dice.maybe(0.2, |_| "prompt_changes = false, ".to_owned());
        format!(
            "{{ name = 'f{index}', tick = '{tick}ns', ticks = {ticks}, {limits}{next}{prompt}task = [{tasks}] }}"
        )
    }

    fn chain(&mut self, index: u64) -> Option<String> {
        let (unit, dice, names) = (self.unit, &mut self.dice, &self.names);
        let length = 1 + dice.below(4);
        let member = |_| Some(format!("'{}'", names.get(dice.below(names.len() as u64) as usize)?));
        let tasks: Vec<_> = (0..length).map(member).collect::<Option<_>>()?;
        let limits = ["reaction", "data_age"].map(|key| {
            dice.maybe(0.15, |dice| format!(", {key}_limit = '{}ns'", unit * (5 + dice.below(60))))
        });
        let communication = dice.pick(&["implicit", "implicit", "let"]);
        Some(format!(
            "{{ name = 'c{index}', tasks = [{}], communication = '{communication}'{} }}",
            tasks.join(", "),
            limits.concat()
        ))
    }

    fn event(&mut self, tasks: u64, phases: u64) -> Option<String> {
        let (unit, dice) = (self.unit, &mut self.dice);
        let (at, task, phase, span) =
            (dice.below(40 * unit), dice.below(tasks), dice.below(phases), unit * (1 + dice.below(3)));
        let action = match dice.below(4) {
            0 if tasks > 0 => format!("task = 't{task}', period = '{span}ns'"),
            1 if tasks > 0 => format!("task = 't{task}', overrun = '{}ns'", 1 + dice.below(unit)),
            2 if phases > 0 => format!("phase = 'f{phase}', tick = '{span}ns'"),
            2 => format!("tick = '{span}ns'"),
            _ if phases > 0 => format!("force_phase = 'f{phase}'"),
            _ => return None,
        };
        Some(format!("{{ at = '{at}ns', {action} }}"))
    }
}
