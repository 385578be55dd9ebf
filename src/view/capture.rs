//! Rendering to a texture, and reading its pixels back from the GPU.

use bevy::asset::RenderAssetUsages;
use bevy::image::ToExtents;
use bevy::prelude::*;
use bevy::render::gpu_readback::{Readback, ReadbackComplete};
use image::RgbImage;
use wgpu::{TextureDimension, TextureFormat, TextureUsages};

pub(super) fn render_target(size: UVec2) -> Image {
    let format = TextureFormat::Rgba8UnormSrgb;
    let mut image = Image::new_uninit(size.to_extents(), TextureDimension::D2, format, RenderAssetUsages::default());
    image.texture_descriptor.usage |= TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
    image
}

/// Reads the texture `render_target` back after this frame is drawn. `deliver` gets the rows of pixels some frames
/// later.
pub(super) fn read_back(
    commands: &mut Commands,
    render_target: Handle<Image>,
    deliver: impl Fn(Vec<u8>) + Send + Sync + 'static,
) {
    commands.spawn(Readback::texture(render_target)).observe(
        move |mut read: On<ReadbackComplete>, mut commands: Commands| {
            deliver(std::mem::take(&mut read.data));
            commands.entity(read.entity).despawn();
        },
    );
}

/// Removes the `Readback` components, since Bevy would otherwise read their textures back in every frame.
pub(super) fn stop_readbacks(mut commands: Commands, open: Query<Entity, With<Readback>>) {
    open.iter().for_each(|exposure| _ = commands.entity(exposure).remove::<Readback>());
}

/// Converts read-back rows to an RGB image, dropping the alpha channel and the padding at the end of each row.
pub(super) fn to_rgb_image(rows: &[u8], size: UVec2) -> RgbImage {
    let mut picture = RgbImage::new(size.x, size.y);
    for (row, padded) in
        picture.chunks_exact_mut(3 * size.x as usize).zip(rows.chunks_exact(rows.len() / size.y as usize))
    {
        for (pixel, with_alpha) in row.as_chunks_mut().0.iter_mut().zip(padded.as_chunks().0) {
            let [red, green, blue, _] = *with_alpha;
            *pixel = [red, green, blue];
        }
    }
    picture
}
