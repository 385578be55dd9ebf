// One fragment shader for each `Finish`.

// Samples the tiling noise, from -1 to 1. The channels are clouds (r), speckle (g), streaks (b) and grass blades (a).
fn noise(at: vec2f) -> vec4f {
    return textureSample(image, tiling, at) * 2.0 - 1.0;
}

// The fraction of a pixel that a line covers, at `distance` from the line's centre. `pixel` is the pixel's width.
fn line(distance: f32, half_width: f32, pixel: f32) -> f32 {
    return saturate((half_width - abs(distance)) / pixel + 0.5) * min(2.0 * half_width / pixel, 1.0);
}

@fragment
fn plain(point: Point) -> @location(0) vec4f {
    return shown(point, hazy(point, lit(point, point.colour_openness.rgb, normalize(point.normal_gloss.xyz), vec3f(0.2))));
}

@fragment
fn textured(point: Point) -> @location(0) vec4f {
    let colour = point.colour_openness.rgb * textureSample(image, tiling, point.pattern.xy).rgb;
    return shown(point, hazy(point, lit(point, colour, normalize(point.normal_gloss.xyz), vec3f(0.2))));
}

// Shades distant scenery, which lies outside the shadow map and so receives no shadows.
@fragment
fn distant(point: Point) -> @location(0) vec4f {
    let normal = normalize(point.normal_gloss.xyz);
    let light = scene.sun.rgb * saturate(0.7 * dot(normal, scene.to_sun.xyz) + 0.3) + ambient(normal);
    return shown(point, hazy(point, point.colour_openness.rgb * light * point.colour_openness.a));
}

// `pattern` holds the distance across the nearest crease in millimetres (x), the crease's depth (y, negative for a
// single line), and the coordinates for the noise (zw).
@fragment
fn skin(point: Point) -> @location(0) vec4f {
    let normal = normalize(point.normal_gloss.xyz);
    let pixel = max(fwidth(point.pattern.x), 0.05);
    var across = point.pattern.x;
    var colour = point.colour_openness.rgb;
    if FINE {
        let grain = noise(point.pattern.zw / 110.0);
        across += 0.9 * grain.r;
        colour *= 1.0 + 0.07 * grain.g + vec3f(0.04, 0.08, 0.09) * grain.r;
    }
    let wrinkles = saturate(point.pattern.y) * line((fract(across / 2.1 + 0.5) - 0.5) * 2.1, 0.25, pixel + 0.25);
    let crease = saturate(-point.pattern.y) * line(across, 0.4, pixel + 0.5);
    colour *= 1.0 - vec3f(0.3, 0.42, 0.44) * (wrinkles + 1.3 * crease);
    // Approximates subsurface scattering: the light in a fold has passed through flesh, so it is reddish.
    let glow = colour * vec3f(0.3, 0.12, 0.06) * (1.25 - point.colour_openness.a);
    let sheen = scene.sky.rgb * 0.07 * rim(point, normal);
    return shown(point, lit(point, colour, normal, vec3f(0.42, 0.22, 0.16)) + glow + sheen);
}

@fragment
fn cloth(point: Point) -> @location(0) vec4f {
    let normal = normalize(point.normal_gloss.xyz);
    var colour = point.colour_openness.rgb * (1.0 + 0.45 * rim(point, normal));
    if FINE {
        let thread = noise(point.pattern.xy * 7.0);
        colour *= 1.0 + 0.17 * thread.a + 0.12 * thread.g + 0.05 * thread.r;
    }
    return shown(point, lit(point, colour, normal, vec3f(0.15)));
}

@fragment
fn wood(point: Point) -> @location(0) vec4f {
    let grain = noise(point.pattern.xy * vec2f(0.7, 2.1));
    let colour = point.colour_openness.rgb * (1.0 + vec3f(0.24, 0.3, 0.34) * (grain.b + 0.25 * grain.r));
    return shown(point, lit(point, colour, normalize(point.normal_gloss.xyz), vec3f(0.1)));
}

// Draws the panels as a truncated icosahedron. Mirrored into one octant, a point belongs to the nearest of three
// pentagons and four hexagons.
@fragment
fn football(point: Point) -> @location(0) vec4f {
    let p = abs(normalize(point.pattern.xyz));
    let pentagons = 0.5257 * p + 0.8507 * p.yzx;
    let hexagons = vec4f(0.9342 * p + 0.3568 * p.yzx, 0.5774 * (p.x + p.y + p.z));
    let pentagon = 0.974 * max(pentagons.x, max(pentagons.y, pentagons.z));
    let high = max(hexagons.xy, hexagons.zw);
    let low = min(hexagons.xy, hexagons.zw);
    let hexagon = max(high.x, high.y);
    let runner_up = max(min(high.x, high.y), max(low.x, low.y));
    let pixel = 0.6 * length(fwidth(point.pattern.xyz));
    let seam = line(min(hexagon - runner_up, 0.7136 * min(p.x, min(p.y, p.z)) + 9.0 * step(hexagon, hexagons.w)), 0.008, pixel);
    let panel = mix(vec3f(0.84) * (1.0 - 0.55 * seam), vec3f(0.02, 0.03, 0.06), saturate((pentagon - hexagon) / pixel + 0.5));
    return shown(point, lit(point, panel, normalize(point.normal_gloss.xyz), vec3f(0.2)));
}

// `pattern.xy` is the position on the pitch, in metres from the middle of the goal line.
@fragment
fn grass(point: Point) -> @location(0) vec4f {
    let at = point.pattern.xy;
    let pixel = fwidth(at) + 0.004;
    let blades = noise(at * 1.1);
    var colour = point.colour_openness.rgb * (1.0 + 0.42 * blades.a + 0.22 * blades.g);
    if FINE {
        let patches = noise(at * 0.11);
        colour *= 1.0 + vec3f(0.2, 0.12, 0.05) * patches.r + 0.1 * patches.g;
    }
    // Mowing stripes, kept too faint and too few to provoke a pattern-sensitive seizure.
    let band = clamp((abs(fract(at.y / 3.6) - 0.5) - 0.25) * 3.6 / (pixel.y + 0.06), -1.0, 1.0);
    colour *= 1.0 + 0.075 * band * saturate(1.5 - pixel.y);

    let from_posts = vec2f(max(abs(at.x) - 2.1, 0.0), at.y);
    let area = length(from_posts);
    let area_pixel = dot(abs(from_posts), pixel) / max(area, 0.01);
    let chalk = max(line(at.y, 0.05, pixel.y), line(area - 3.6, 0.04, area_pixel) * step(0.0, at.y));
    colour = mix(colour, vec3f(0.8), chalk * (0.8 + 0.3 * blades.a));
    return shown(point, hazy(point, colour * (scene.sun.rgb * scene.to_sun.y * sunlit(point) + scene.sky.rgb)));
}

@fragment
fn sky(point: Point) -> @location(0) vec4f {
    let up = max(point.pattern.y, 0.0);
    let clear = mix(scene.haze.rgb, vec3f(0.16, 0.36, 0.74), up / (up + 0.22));
    let cloud = noise(point.pattern.xz / (up + 0.22) * 0.16).r;
    return shown(point, mix(clear, vec3f(0.93), 0.85 * smoothstep(0.0, 0.55, cloud) * smoothstep(0.02, 0.16, up)));
}

// The remaining finishes are alpha-blended, and return premultiplied colour.

@fragment
fn net(point: Point) -> @location(0) vec4f {
    let pixel = fwidth(point.pattern.xy);
    let from_cord = fract(point.pattern.xy) - 0.5;
    let cords = max(line(from_cord.x, 0.035, pixel.x), line(from_cord.y, 0.035, pixel.y));
    return vec4f(vec3f(0.85), 1.0) * mix(cords, 0.16, saturate(2.0 * max(pixel.x, pixel.y) - 0.4));
}

@fragment
fn veil(point: Point) -> @location(0) vec4f {
    return vec4f(point.colour_openness.rgb * point.to_eye.w, 1.0) * point.colour_openness.a;
}

@fragment
fn picture(point: Point) -> @location(0) vec4f {
    let tint = vec4f(point.colour_openness.rgb * point.to_eye.w, 1.0) * point.colour_openness.a;
    return textureSample(image, tiling, point.pattern.xy) * tint;
}
