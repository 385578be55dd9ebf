//! Allocation, statistics, figures and reports.
