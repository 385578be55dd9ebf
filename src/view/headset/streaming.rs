//! Guards against flicker on streamed headsets. They can drop video frames unreported, which lowers its frequency.

use anyhow::ensure;

use crate::view::ViewSetup;

/// Substrings of the names of streamed headsets and their runtimes.
/// Under SteamVR, Link, Steam Link and ALVR all report `oculus`.
const STREAMED: [&str; 10] =
    ["quest", "oculus", "meta", "pico", "alvr", "wivrn", "virtualdesktop", "focus", "streaming", "cloudxr"];

/// Refuses a flickering plan on a streamed headset, unless its flicker has been measured or this is a bench test.
/// `headset` names the headset and its runtime.
pub(super) fn check_flicker(headset: &str, setup: &ViewSetup) -> anyhow::Result<()> {
    ensure!(
        !(setup.plan.flickers() && is_streamed(headset)) || setup.settings.flicker_checked || setup.is_on_bench,
        "{headset} seems to be sent its picture as video, and frames lost on the way can turn this plan's flicker into a \
         slower one unnoticed. Measure it with a photodiode, with --bench and nobody wearing it. Then tick \"Headset's \
         flicker measured\" under Equipment, Advanced. Or choose a plan without flicker"
    );
    Ok(())
}

fn is_streamed(headset: &str) -> bool {
    let name = headset.to_lowercase().replace(' ', "");
    // A Rift shares the Quest's runtime, but has a display cable and so is not streamed.
    STREAMED.iter().any(|part| name.contains(part)) && !name.contains("rift")
}

#[cfg(test)]
mod tests {
    use afferent_session::{Patient, Plan};

    use super::*;

    #[test]
    fn a_streamed_headset_flickers_only_once_it_has_been_measured() {
        let setup = |plan| ViewSetup::new(Plan::load(plan).unwrap(), Patient::demonstration());
        let (mut flickering, quest) = (setup("grasp-hybrid"), "Meta Quest 3 through Oculus");
        assert!(check_flicker(quest, &flickering).unwrap_err().to_string().contains("photodiode"));
        assert!(check_flicker("SteamVR/OpenXR : oculus through SteamVR/OpenXR", &flickering).is_err());
        assert!(check_flicker("SteamVR/OpenXR : lighthouse through SteamVR/OpenXR", &flickering).is_ok());
        assert!(check_flicker("Oculus Rift S through Oculus", &flickering).is_ok());
        assert!(check_flicker(quest, &setup("kick-fes-vr")).is_ok());
        assert!(check_flicker(quest, &ViewSetup { is_on_bench: true, ..flickering.clone() }).is_ok());
        flickering.settings.flicker_checked = true;
        assert!(check_flicker(quest, &flickering).is_ok());
    }
}
