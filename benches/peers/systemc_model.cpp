// Periodic tasks on one processor in SystemC, as fast as we know how to write it there: methods
// and not threads, no signals, no delta cycles and no allocation. It keeps flextt's statistics.
//
// Usage: systemc_model rm|edf|ttc SECONDS PERIOD_US:WCET_US...   (shortest period first)

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <systemc>

using namespace sc_core;
using Micros = std::int64_t;

static Micros now() { return sc_time_stamp().value(); }
static sc_time span(Micros micros) { return sc_time::from_value(micros); }

struct Task {
    Micros period, wcet;
    // Of the oldest unfinished job.
    Micros release = 0, start = -1, left = wcet;
    std::int64_t pending = 0, completed = 0, misses = 0, preemptions = 0;
    Micros best = INT64_MAX, worst = 0, last_wait = -1, jitter = 0;
    double sum = 0, sum_of_squares = 0;

    Micros deadline() const { return release + period; }

    void finish() {
        const Micros response = now() - release, wait = start - release;
        best = std::min(best, response);
        worst = std::max(worst, response);
        sum += response;
        sum_of_squares += double(response) * response;
        if (last_wait >= 0) jitter = std::max(jitter, std::abs(wait - last_wait));
        last_wait = wait;
        misses += response > period;
        completed++, pending--;
        release += period, start = -1, left = wcet;
    }

    void print() const {
        const double mean = sum / completed;
        std::printf(
            "{\"completed\": %ld, \"deadline_misses\": %ld, \"preemptions\": %ld, \"release_jitter_us\": %ld, "
            "\"response_us\": {\"min\": %ld, \"max\": %ld, \"mean\": %.6f, \"sd\": %.6f}}\n",
            completed, misses, preemptions, jitter, best, worst, mean,
            std::sqrt(std::max(0.0, sum_of_squares / completed - mean * mean)));
    }
};

// A timer for each task releases its jobs, and one method is the processor.
struct Preemptive : sc_module {
    std::vector<Task>& tasks;
    const bool by_deadline;
    Task* running = nullptr;
    Micros resumed = 0;
    sc_event finished;

    SC_HAS_PROCESS(Preemptive);
    Preemptive(sc_module_name, std::vector<Task>& tasks, bool by_deadline) : tasks(tasks), by_deadline(by_deadline) {
        sc_spawn_options method;
        method.spawn_method();
        for (Task& task : tasks) sc_spawn([this, &task] { release(task); }, nullptr, &method);
        SC_METHOD(schedule);
        sensitive << finished;
        dont_initialize();
    }

    void release(Task& task) {
        next_trigger(span(task.period));
        task.pending++;
        if (!running || precedes(task, *running)) schedule();
    }

    bool precedes(const Task& a, const Task& b) const {
        if (!by_deadline) return a.period < b.period;
        return a.deadline() != b.deadline() ? a.deadline() < b.deadline() : a.release < b.release;
    }

    void schedule() {
        const Micros ran = running ? now() - resumed : 0;
        if (ran > 0) {
            if (running->start < 0) running->start = resumed;
            running->left -= ran;
            if (running->left == 0) running->finish();
            else running->preemptions++;
        }
        running = nullptr;
        for (Task& task : tasks)
            if (task.pending && (!running || precedes(task, *running))) running = &task;
        finished.cancel();
        if (running) finished.notify(span(running->left));
        resumed = now();
    }
};

// One method runs each tick's jobs in turn. The tick is the shortest period.
struct Cooperative : sc_module {
    std::vector<Task>& tasks;
    Task* running = nullptr;
    Micros tick = 0;
    std::size_t next = 0;

    SC_HAS_PROCESS(Cooperative);
    Cooperative(sc_module_name, std::vector<Task>& tasks) : tasks(tasks) { SC_METHOD(dispatch); }

    void dispatch() {
        if (running) running->finish();
        while (next < tasks.size() && tasks[next].release > tick) next++;
        running = next < tasks.size() ? &tasks[next++] : nullptr;
        if (running) {
            running->start = now();
            next_trigger(span(running->wcet));
        } else {
            next = 0, tick += tasks[0].period;
            next_trigger(span(std::max<Micros>(0, tick - now())));
        }
    }
};

int sc_main(int count, char* arguments[]) {
    sc_report_handler::set_actions(SC_ID_DEFAULT_TIME_UNIT_CHANGED_, SC_DO_NOTHING);
    sc_set_time_resolution(1, SC_US);
    const std::string scheduler = arguments[1];
    std::vector<Task> tasks;
    for (int index = 3; index < count; index++) {
        Micros period, wcet;
        if (std::sscanf(arguments[index], "%ld:%ld", &period, &wcet) != 2) return 2;
        tasks.push_back({period, wcet});
    }
    if (scheduler == "ttc") new Cooperative("cpu", tasks);
    else new Preemptive("cpu", tasks, scheduler == "edf");
    sc_start(std::stod(arguments[2]), SC_SEC);
    for (const Task& task : tasks) task.print();
    return 0;
}
