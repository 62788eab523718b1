//! The work that the applications name, so that a cost table can price it.

flextt_sched::steps! {
    /// A piece of an application's work that a cost table prices.
    pub enum ControlStep {
        /// The capture interrupt copies the latest stamps into its buffers.
        CaptureEdges = "capture_edges",
        /// The event-triggered main loop takes over the stamps, with interrupts masked.
        TakeEdges = "take_edges",
        /// The crank task starts: it reads the counter and the buffers' positions.
        Poll = "poll",
        /// One edge passes through the glitch filter.
        FilterEdge = "filter_edge",
        /// The crank task finds no more edges, and checks for a stall.
        EndEdges = "end_edges",
        /// The thesis's decoder takes one pulse.
        DecodePulse = "decode_pulse",
        /// The general decoder takes one pulse.
        CountTooth = "count_tooth",
        /// The general decoder checks a gap against the wheel.
        MatchGap = "match_gap",
        /// One pulse is added to the cycle's running total.
        SumPeriod = "sum_period",
        /// The crank interface discards its state, after a stall or edges out of order.
        Reset = "reset",
        /// The flexible scheduler works out its next ticks.
        Aim = "aim",
        /// The predictive design keeps one tooth's time.
        StoreTooth = "store_tooth",
        /// The predictive design works out when a steady crank will reach the angle.
        Predict = "predict",
        /// The predictive design sizes its next tick.
        AimTick = "aim_tick",
        /// The sync pin is raised.
        Sync = "sync",
        /// A pre-empting task reads the Hall sensors and looks up the bridge's pattern.
        PollHalls = "poll_halls",
        /// The multi-rate driver works out how long it can sleep.
        PlanPoll = "plan_poll",
        /// The Hall sensors' interrupt reads them and looks up the bridge's pattern.
        HallEdge = "hall_edge",
        /// The encoder's counts, or the Hall sensors' edges, become a speed.
        MeasureSpeed = "measure_speed",
        /// The controller works out the duty.
        ControlSpeed = "control_speed",
        /// One byte of telemetry is made ready.
        SendTelemetry = "send_telemetry",
        /// The pattern decoder takes one pulse.
        TrackTooth = "track_tooth",
        /// The pattern decoder, while not locked, scores one place that the pulse could have.
        WeighPlace = "weigh_place",
        /// The sequencer takes the cam's new stamps, and looks at the lock and at what is due.
        WatchCrank = "watch_crank",
        /// The sequencer finds the angle of one of the cam's edges, or checks them all against one phase.
        MatchCam = "match_cam",
        /// The sequencer, or the predictive design, works out the crank's speed from the newest teeth.
        Forecast = "forecast",
        /// The sequencer works out one output's next pulse.
        PlanOutput = "plan_output",
        /// The switcher looks at one output's next edge.
        CheckOutput = "check_output",
        /// The switcher sets its timer for the earliest.
        ArmOutputs = "arm_outputs",
        /// The switcher's handler reads the clock, and works out the pins.
        SwitchOutputs = "switch_outputs",
    }
}
