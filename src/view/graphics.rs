//! Chooses the graphics back end: Vulkan, Direct3D 12 or Metal.

use std::sync::OnceLock;

use bevy::tasks::block_on;
use wgpu::{Adapter, Backends, DeviceType, Instance, InstanceDescriptor, PowerPreference, RequestAdapterOptions};

use super::render::compile_shader;
use crate::panics::catch_panic;

/// The back ends in order of preference. Vulkan is first, since the headset always uses it. OpenGL is absent, since
/// Bevy cannot draw to a window with it.
const PREFERRED: [Backends; 3] = [Backends::VULKAN, Backends::DX12, Backends::METAL];

/// Returns the back end that `WGPU_BACKEND` names, if it starts. Otherwise returns the first that starts, preferring a
/// GPU to a software renderer.
pub fn backend() -> Backends {
    static CHOSEN: OnceLock<Backends> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let built =
            Vec::from_iter(PREFERRED.into_iter().filter(|&it| Instance::enabled_backend_features().contains(it)));
        let asked = std::env::var("WGPU_BACKEND").ok().filter(|name| !name.is_empty());
        let wanted = asked.as_deref().map(Backends::from_comma_list);
        // Trying a back end takes time, so skip that if only one is built in.
        let chosen = if let [only] = built[..] { only } else { choose(&built, wanted, try_out) };
        if let Some(asked) = asked.filter(|_| wanted.is_some_and(|wanted| !wanted.contains(chosen))) {
            let name = chosen.iter_names().next().map_or("", |(name, _)| name).to_lowercase();
            eprintln!("warning: WGPU_BACKEND={asked} cannot start here, so {name} is used");
        }
        chosen
    })
}

/// The fastest adapter of the chosen back end.
pub(super) fn adapter(backends: Backends) -> Option<Adapter> {
    let instance = Instance::new(InstanceDescriptor { backends, ..InstanceDescriptor::new_without_display_handle() });
    let fastest = RequestAdapterOptions { power_preference: PowerPreference::HighPerformance, ..Default::default() };
    block_on(instance.request_adapter(&fastest)).ok()
}

/// Picks a back end that starts. If none does, returns them all, so that Bevy fails and its error is reported.
fn choose(built: &[Backends], wanted: Option<Backends>, try_out: impl Fn(Backends) -> Option<DeviceType>) -> Backends {
    let (asked, others): (Vec<_>, Vec<_>) = built.iter().partition(|&&it| wanted.is_some_and(|all| all.contains(it)));
    if let Some(backend) = asked.into_iter().find(|&backend| try_out(backend).is_some()) {
        return backend;
    }
    let mut software = None;
    for backend in others {
        match try_out(backend) {
            Some(DeviceType::Cpu) => software = software.or(Some(backend)),
            Some(_) => return backend,
            None => {}
        }
    }
    software.unwrap_or(Backends::PRIMARY)
}

/// Tests a back end, and returns its device type if it works. The test compiles the shader, since a back end can open a
/// device and still lack a compiler that accepts it.
fn try_out(backend: Backends) -> Option<DeviceType> {
    let trial = catch_panic(|| {
        let adapter = adapter(backend)?;
        let (device, _queue) = block_on(adapter.request_device(&Default::default())).ok()?;
        compile_shader(&device);
        Some(adapter.get_info().device_type)
    });
    trial.ok().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_back_end_that_is_asked_for_comes_first_and_one_that_fails_is_passed_over() {
        let (card, software) = (Some(DeviceType::DiscreteGpu), Some(DeviceType::Cpu));
        for (wanted, vulkan, direct3d, expected) in [
            (None, card, card, Backends::VULKAN),
            (None, software, card, Backends::DX12),
            (None, None, software, Backends::DX12),
            (Some(Backends::DX12), card, software, Backends::DX12),
            (Some(Backends::DX12), software, None, Backends::VULKAN),
            (Some(Backends::GL), card, card, Backends::VULKAN),
        ] {
            let try_out = |backend| if backend == Backends::VULKAN { vulkan } else { direct3d };
            assert_eq!(choose(&PREFERRED[..2], wanted, try_out), expected);
        }
    }
}
