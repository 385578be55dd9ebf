//! Filters, spatial filters, classifiers, fusion and cross-validation for EEG.
