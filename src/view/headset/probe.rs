//! Finds out what is missing before Bevy, which would carry on without a headset.

use openxr::{ApplicationInfo, Entry, ExtensionSet, FormFactor};

/// The names of the headset and its runtime, or what is missing and how to get it.
pub fn probe() -> Result<String, String> {
    let no_runtime = |error| {
        format!(
            "no OpenXR runtime answers ({error}). Start the headset's software (SteamVR, Monado or the maker's own), \
             and make it the active OpenXR runtime"
        )
    };
    let application = ApplicationInfo { application_name: "Afferent", ..Default::default() };
    let instance = loader()?.create_instance(&application, &ExtensionSet::default(), &[]).map_err(no_runtime)?;
    let runtime = instance.properties().map_err(no_runtime)?.runtime_name;
    let headset =
        instance.system(FormFactor::HEAD_MOUNTED_DISPLAY).and_then(|system| instance.system_properties(system));
    let headset =
        headset.map_err(|error| format!("{runtime} finds no headset ({error}). Plug it in and switch it on"))?;
    Ok(format!("{} through {runtime}", headset.system_name))
}

#[cfg(windows)]
fn loader() -> Result<Entry, String> {
    Ok(Entry::linked())
}

#[cfg(not(windows))]
#[expect(unsafe_code, reason = "opening a system library cannot be checked")]
fn loader() -> Result<Entry, String> {
    // SAFETY: the library of this name is Khronos's loader, which Bevy opens next in the same way.
    unsafe { Entry::load() }.map_err(|_| {
        "the OpenXR loader, libopenxr_loader.so, is not installed. On Debian, install libopenxr-dev \
         (libopenxr-loader1 alone lacks that name)"
            .into()
    })
}
