//! Finds the system's fonts, which are more legible than egui's thin default and cover more scripts.

use bevy_egui::egui::FontData;
use resvg::usvg::fontdb::{Database, Family, Query, Weight};

use super::ui::Fonts;

const LATIN: [&str; 5] = ["Segoe UI", "Noto Sans", "Helvetica Neue", "Liberation Sans", "Arial"];
const CHINESE: [&str; 3] = ["Microsoft YaHei", "Noto Sans CJK SC", "PingFang SC"];

pub fn installed() -> Fonts {
    let mut installed = Database::new();
    installed.load_system_fonts();
    let find = |names: &[&str], weight| {
        let families: Vec<_> = names.iter().map(|name| Family::Name(name)).collect();
        let face = installed.query(&Query { families: &families, weight, ..Query::default() })?;
        installed.with_face_data(face, |bytes, index| FontData { index, ..FontData::from_owned(bytes.to_vec()) })
    };
    Fonts {
        regular: find(&LATIN, Weight::NORMAL),
        bold: find(&LATIN, Weight::SEMIBOLD),
        fallback: find(&CHINESE, Weight::NORMAL),
    }
}
