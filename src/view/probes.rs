//! Probes the GPU, the sound device and the headset. Each probe returns a name, or what is missing and how to get it.

use openxr::{ApplicationInfo, Entry, ExtensionSet, FormFactor};

use super::graphics;
use crate::system::advice;

pub fn probe_gpu() -> Result<String, String> {
    match graphics::adapter(graphics::backend()).map(|adapter| adapter.get_info()) {
        None => Err(format!("there is no graphics driver. {}", advice::NO_GRAPHICS)),
        Some(adapter) if adapter.device_type == wgpu::DeviceType::Cpu => Err(format!(
            "only a software renderer, {}, is present. It shows the demo, but no flicker and no headset. {}",
            adapter.name,
            advice::NO_GRAPHICS
        )),
        Some(adapter) => Ok(format!("{}, through {:?}", adapter.name, adapter.backend)),
    }
}

pub fn probe_sound() -> Result<String, String> {
    super::sound::quieten_alsa();
    let silent =
        |_| "no sound device opens, so sessions are silent. Plug in speakers and make them the default".to_owned();
    let mut sink = rodio::DeviceSinkBuilder::open_default_sink().map_err(silent)?;
    sink.log_on_drop(false);
    Ok(format!("the default device, at {} Hz", sink.config().sample_rate()))
}

/// Asks OpenXR directly for the headset. Bevy would carry on without one, and not say what was missing.
pub fn probe_headset() -> Result<String, String> {
    let no_runtime = |error| format!("no OpenXR runtime answers ({error}). {}", advice::NO_RUNTIME);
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
