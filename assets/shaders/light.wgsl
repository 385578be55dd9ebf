// Skinning, shadows and light. All colours are linear; nothing is tone-mapped or dithered.
// The renderer prepends `const FINE: bool`, which is false on a software renderer.

struct Eye {
    clip_from_world: mat4x4f,
    position: vec3f,
    // 1 for the therapist's picture, which shows no flicker.
    steady: f32,
}

struct Part {
    tint: vec4f,
    first_bone: u32,
    flicker: f32,
    brightness: f32,
}

struct Scene {
    shadow_from_world: mat4x4f,
    to_sun: vec4f,
    sun: vec4f,
    sky: vec4f,
    bounce: vec4f,
    // The haze's colour in rgb, and its density per metre in w.
    haze: vec4f,
    parts: array<Part, 128>,
    bones: array<mat4x4f, 512>,
}

@group(0) @binding(0) var<uniform> eye: Eye;
@group(0) @binding(1) var<uniform> scene: Scene;
@group(1) @binding(0) var shadow_map: texture_depth_2d;
@group(1) @binding(1) var shadow_sampler: sampler_comparison;
@group(1) @binding(2) var tiling: sampler;
// Tiling noise, or the part's own picture.
@group(2) @binding(0) var image: texture_2d<f32>;

struct Vertex {
    @builtin(instance_index) part: u32,
    @location(0) position: vec3f,
    @location(1) normal_gloss: vec4f,
    @location(2) colour_openness: vec4f,
    @location(3) pattern: vec4f,
    @location(4) bones: vec4u,
    @location(5) weights: vec4f,
}

struct Point {
    @builtin(position) clip: vec4f,
    // The vector from the point to the eye. w is the part's luminance factor: flicker times brightness.
    @location(0) to_eye: vec4f,
    @location(1) normal_gloss: vec4f,
    @location(2) colour_openness: vec4f,
    @location(3) pattern: vec4f,
    @location(4) in_shadow_map: vec3f,
}

fn skinning(vertex: Vertex) -> mat4x4f {
    let bones = vertex.bones + scene.parts[vertex.part].first_bone;
    var sum = scene.bones[bones.x] * vertex.weights.x + scene.bones[bones.y] * vertex.weights.y;
    if FINE {
        return sum + scene.bones[bones.z] * vertex.weights.z + scene.bones[bones.w] * vertex.weights.w;
    }
    return sum * (1.0 / (vertex.weights.x + vertex.weights.y));
}

fn place(vertex: Vertex, world_from_part: mat4x4f) -> Point {
    let part = scene.parts[vertex.part];
    let position = world_from_part * vec4f(vertex.position, 1.0);
    let normal = normalize((world_from_part * vec4f(vertex.normal_gloss.xyz, 0.0)).xyz);
    let shadow = scene.shadow_from_world * (position + vec4f(normal * 0.002, 0.0));
    return Point(
        eye.clip_from_world * position,
        vec4f(eye.position - position.xyz, max(part.flicker, eye.steady) * part.brightness),
        vec4f(normal, vertex.normal_gloss.w),
        vertex.colour_openness * part.tint,
        vertex.pattern,
        vec3f(shadow.xy * vec2f(0.5, -0.5) + 0.5, shadow.z),
    );
}

@vertex
fn skinned(vertex: Vertex) -> Point {
    return place(vertex, skinning(vertex));
}

@vertex
fn rigid(vertex: Vertex) -> Point {
    return place(vertex, scene.bones[scene.parts[vertex.part].first_bone]);
}

@vertex
fn on_screen(vertex: Vertex) -> Point {
    let screen_from_part = scene.bones[scene.parts[vertex.part].first_bone];
    var point = place(vertex, screen_from_part);
    point.clip = screen_from_part * vec4f(vertex.position, 1.0);
    return point;
}

@vertex
fn from_the_sun(vertex: Vertex) -> @builtin(position) vec4f {
    return scene.shadow_from_world * (skinning(vertex) * vec4f(vertex.position, 1.0));
}

fn sunlit(point: Point) -> f32 {
    let at = point.in_shadow_map;
    var lit = 0.0;
    if FINE {
        for (var tap = 0.5; tap < 16.0; tap += 1.0) {
            let offset = vec2f(cos(2.4 * tap), sin(2.4 * tap)) * sqrt(tap) * 0.0012;
            lit += textureSampleCompareLevel(shadow_map, shadow_sampler, at.xy + offset, at.z) / 16.0;
        }
    } else {
        lit = textureSampleCompareLevel(shadow_map, shadow_sampler, at.xy, at.z);
    }
    let outside = any(abs(at - 0.5) > vec3f(0.49));
    return select(lit, 1.0, outside);
}

fn ambient(normal: vec3f) -> vec3f {
    return mix(scene.bounce.rgb, scene.sky.rgb, 0.5 + 0.5 * normal.y);
}

// Lights a surface by the sun and the ambient light. `wrap` is wrap lighting for each colour channel: it extends the
// sunlight into the shaded side, as on skin and cloth.
fn lit(point: Point, colour: vec3f, normal: vec3f, wrap: vec3f) -> vec3f {
    let openness = point.colour_openness.a;
    let facing = saturate((dot(normal, scene.to_sun.xyz) + wrap) / (1.0 + wrap));
    let sun = scene.sun.rgb * facing * sunlit(point) * (0.5 + 0.5 * openness);

    let gloss = point.normal_gloss.w;
    let halfway = normalize(normalize(point.to_eye.xyz) + scene.to_sun.xyz);
    let sharpness = 4.0 + 120.0 * gloss * gloss;
    let aligned = saturate(dot(normal, halfway));
    let highlight = 0.3 * gloss * aligned / (aligned + sharpness * (1.0 - aligned));
    return colour * (sun + ambient(normal) * openness) + sun * highlight * aligned;
}

// The rim-light factor, which rises towards 1 as the eye sees the surface edge-on.
fn rim(point: Point, normal: vec3f) -> f32 {
    let grazing = 1.0 - saturate(dot(normal, normalize(point.to_eye.xyz)));
    return grazing * grazing * point.colour_openness.a;
}

fn hazy(point: Point, colour: vec3f) -> vec3f {
    let depth = length(point.to_eye.xyz) * scene.haze.w;
    return mix(colour, scene.haze.rgb, depth / (1.0 + depth));
}

// The final colour. Flicker is applied last, after lighting and clamping, so that it scales the luminance exactly.
fn shown(point: Point, colour: vec3f) -> vec4f {
    return vec4f(min(colour, vec3f(1.0)) * point.to_eye.w, 1.0);
}
