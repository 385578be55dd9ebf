//! Raises a thread's scheduling priority, so that a busy computer does not delay its pulses.

use thread_priority::ThreadPriority;

/// Requests real-time priority for the calling thread, and returns whether the system granted it.
///
/// Only for a thread that sleeps nearly all the time. On Linux the user needs an `rtprio` limit of 1 or more.
pub fn claim_priority() -> bool {
    #[cfg(unix)]
    {
        use thread_priority::{RealtimeThreadSchedulePolicy, ThreadSchedulePolicy};
        // The lowest real-time priority is above every ordinary thread, and below the serial driver's.
        let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
        let this_thread = thread_priority::thread_native_id();
        thread_priority::set_thread_priority_and_policy(this_thread, ThreadPriority::Min, policy).is_ok()
    }
    #[cfg(not(unix))]
    ThreadPriority::Max.set_for_current().is_ok()
}
