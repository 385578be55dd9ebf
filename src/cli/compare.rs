//! `afferent compare`: a study's arms, from its records or from a table.

use std::path::PathBuf;
use std::process::ExitCode;

use afferent_session::DataFolder;
use afferent_study::{Analysis, Written};
use serde::Serialize;

use super::study::{failure, progress_bar};
use super::{Common, Outcome};

#[derive(clap::Args, Debug)]
pub struct Args {
    /// A table with the columns participant, arm, perhaps period, and one for each measure. Without it, the records
    /// in --data are compared; give --data once for each site
    #[arg(value_name = "TABLE.csv")]
    table: Option<PathBuf>,
    /// Where to write the report, the figures and the tables
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Which study, if the records belong to several
    #[arg(long, value_name = "NAME", conflicts_with = "table")]
    study: Option<String>,
}

#[derive(Serialize)]
struct Compared<'a> {
    #[serde(flatten)]
    written: Written,
    #[serde(flatten)]
    analysis: &'a Analysis,
}

pub fn run(args: Args, common: &Common) -> Outcome {
    let analysis = analyse(&args, common).map_err(failure)?;
    analysis.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let written = analysis.write(&args.out).map_err(failure)?;
    for path in &written.kept {
        eprintln!("warning: a file of yours had the name of a result, and is now {}", path.display());
    }
    let mut lines = analysis.findings();
    lines.extend(analysis.notice().map(|notice| format!("No evidence about real treatment: {notice}.")));
    lines.push(format!("Report: {}", written.report.display()));
    common.print(&Compared { written, analysis: &analysis }, lines.join("\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn analyse(args: &Args, common: &Common) -> Result<Analysis, afferent_study::Error> {
    let sites: Vec<_> = match (&args.table, &common.data[..]) {
        (Some(folder), _) if folder.is_dir() => vec![DataFolder::at(folder.clone())],
        (Some(table), _) => return Analysis::of_table(table),
        (None, []) => vec![common.data_folder()],
        (None, folders) => folders.iter().cloned().map(DataFolder::at).collect(),
    };
    let bar = progress_bar("Analysing");
    Analysis::of_folders(&sites, args.study.as_deref(), |done, all| {
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    })
}
