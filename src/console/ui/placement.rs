//! Where the session's window goes when it would otherwise open over the console, and cover STOP.

use afferent_session::DisplayKind;
use afferent_session::link::WindowArea;

use super::chrome::HEADER_HEIGHT;
use super::kit::*;
use super::state::{ConsoleState, Place};

/// The largest fraction of the console's width that the patient's view takes. The rest holds the session's controls.
const PATIENT_SHARE: f32 = 0.62;
const STOP_WIDTH: f32 = 200.0;

#[derive(Clone, Copy)]
pub struct Placement {
    pub area: WindowArea,
    /// The part of the console that the patient's view takes, in points. None for a headset's small window.
    pub view: Option<Rect>,
}

impl Placement {
    /// Chooses an area for the session's window. Returns `None` if it opens no window, or fills a monitor of its own.
    pub fn choose(ui: &Ui, console: &ConsoleState, display: DisplayKind) -> Option<Self> {
        let (place, whole) = (console.place?, ui.ctx().viewport_rect());
        let chosen = console.station.screen.monitor;
        let has_own_monitor = console.monitors > 1 && chosen.is_some() && chosen != place.monitor;
        let rect = match display {
            _ if console.is_rehearsal && console.rehearsal.is_fast => return None,
            DisplayKind::Xr => Rect::from_min_size(whole.left_bottom() + vec2(12.0, -72.0), vec2(164.0, 60.0)),
            DisplayKind::Window if !has_own_monitor => {
                // Keep clear of the header, the error bar under it, and the footer.
                let free = whole.with_min_y(HEADER_HEIGHT + 56.0).with_max_y(whole.bottom() - FOOTER_HEIGHT - GAP);
                let width = (PATIENT_SHARE * whole.width()).min(free.height() * 16.0 / 9.0);
                Rect::from_center_size(pos2(width / 2.0, free.center().y), vec2(width, width * 9.0 / 16.0))
            }
            _ => return None,
        };
        let pixels = on_desktop(ui, place, rect);
        let (position, size) = ([pixels.min.x, pixels.min.y], [pixels.width(), pixels.height()]);
        let area = WindowArea::new(position.map(|it| it as i32), size.map(|it| it as u32));
        Some(Self { area, view: (display == DisplayKind::Window).then_some(rect) })
    }

    /// Whether the console has since been moved or shrunk until its STOP lies under the session's window.
    pub fn covers_stop(&self, ui: &Ui, console: &ConsoleState) -> bool {
        let whole = ui.ctx().viewport_rect();
        let stop = whole.with_min_x(whole.right() - STOP_WIDTH).with_max_y(HEADER_HEIGHT);
        let WindowArea { position: [x, y], size: [width, height], .. } = self.area;
        let window = Rect::from_min_size(pos2(x as f32, y as f32), vec2(width as f32, height as f32));
        console.place.is_some_and(|place| on_desktop(ui, place, stop).intersects(window))
    }
}

fn on_desktop(ui: &Ui, place: Place, rect: Rect) -> Rect {
    (rect * ui.ctx().pixels_per_point()).translate(vec2(place.origin[0] as f32, place.origin[1] as f32))
}
