//! `flextt decode`

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap::Args;

use super::options::{Description, TimeOptions, one_of};
use super::terminal::warn;
use crate::input::capture::{Capture, EDGES, Hints, edge_name};
use crate::input::rate::SampleRate;
use crate::input::wheel;
use crate::model::Place;
use crate::plant::crank::recorded::Edge;
use crate::plant::crank::{CamProfile, Crankshaft, Wheel};
use crate::report::capture::{CaptureReport, chart};
use crate::study::engine::time_syncs;

/// Fit a wheel to a recorded crank signal, and report its gaps, speed and faults
#[derive(Args)]
#[command(after_help = "Example:\n  flextt decode capture.csv --wheel 60-2 --edge falling")]
pub struct Decode {
    /// A logic analyser's or oscilloscope's CSV, a tooth or composite log, a VCD file or a sigrok session
    file: PathBuf,
    /// As in `60-2` or `rover-17-17`, runs of teeth/missing such as `17/1,16/2`, or angles such as `deg:0,32,87`
    #[arg(long)]
    wheel: String,
    /// The crank's channel, by name or by the number in its name [default: the one with most edges]
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// The edge that marks a tooth [default: the one that fits better]
    #[arg(long, value_parser = one_of(&EDGES, edge_name))]
    edge: Option<Edge>,
    /// A board's sync pin, to time against the crank
    #[arg(long, value_name = "NAME")]
    sync_channel: Option<String>,
    /// The cam's channel, to find the engine cycles and measure its edges
    #[arg(long, value_name = "NAME")]
    cam_channel: Option<String>,
    /// The cam's edges over 720°, as in `244r,596.6f`, which say what turn is first [default: either]
    #[arg(long, value_name = "EDGES", requires = "cam_channel", value_parser = wheel::parse_cam)]
    cam: Option<CamProfile>,
    /// Samples a second, as in `5kHz`, for a file that has no times
    #[arg(long, value_name = "RATE", value_parser = |text: &str| SampleRate::parse(text).ok_or(SampleRate::FORMS))]
    sample_rate: Option<SampleRate>,
    #[command(flatten)]
    time: TimeOptions,
    #[command(flatten)]
    description: Description,
}

impl Decode {
    pub fn execute(self) -> Result<ExitCode> {
        let Self {
            file,
            wheel,
            channel,
            edge,
            sync_channel,
            cam_channel,
            cam,
            sample_rate,
            time: TimeOptions { time_column, time_unit, decimal },
            description,
        } = self;
        let pattern = wheel::parse(&wheel)
            .map_err(|fix| Place::whole(&format!("--wheel {wheel}")).error("this is not a wheel", fix))?;
        let capture = Capture::read(
            &file,
            &Hints {
                channel,
                sync_channel,
                cam_channel,
                cam,
                edge,
                time_column,
                time_unit,
                decimal_mark: decimal,
                output_channels: Vec::new(),
                sample_rate,
            },
            pattern,
        )?;
        let crankshaft = Crankshaft::replaying(Wheel::new(pattern), Arc::clone(&capture.recording));
        let board = capture
            .syncs
            .as_ref()
            .map(|syncs| time_syncs(&crankshaft, None, syncs, &mut |_| std::ops::ControlFlow::Continue(())));
        let mut summary = CaptureReport::new(&capture, board.as_ref());
        summary.warnings.extend(wheel::typo_warning(&wheel));
        summary.warnings.iter().for_each(warn);
        description.give(
            ("decode", &file),
            &summary,
            || chart(&capture),
            &format!("{}. {}", capture.format, summary.in_words()),
        )?;
        Ok(ExitCode::SUCCESS)
    }
}
