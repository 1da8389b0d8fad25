//! Finding room for the labels of points.

use std::ops::Range;

use super::sheet::{Frame, Place};
use super::style::PIXEL;

const HALF_HEIGHT: i32 = 6 * PIXEL;
/// The least distance from a label to the centre of a mark.
const MARK_CLEARANCE: i32 = 8 * PIXEL;
/// The least distance from a label to a line or an axis.
const LINE_CLEARANCE: i32 = 2 * PIXEL;
/// The distance from a point to the near end of a label beside it.
const GAP: i32 = 12 * PIXEL;
/// The number of dots that stand for a line segment in tests for overlap. The dots lie closer than a label is wide.
const DOTS_PER_SEGMENT: i32 = 40;

struct Rectangle {
    across: Range<i32>,
    down: Range<i32>,
}

impl Rectangle {
    fn around((x, y): Place, half_width: i32, half_height: i32) -> Self {
        Self {
            across: x - half_width..x + half_width,
            down: y - half_height..y + half_height,
        }
    }

    fn touches(&self, other: &Self) -> bool {
        let overlap =
            |one: &Range<i32>, other: &Range<i32>| one.start <= other.end && other.start <= one.end;
        overlap(&self.across, &other.across) && overlap(&self.down, &other.down)
    }
}

/// The free space for labels: a frame, less what marks, lines and earlier labels have taken.
pub(super) struct Room {
    frame: Frame,
    taken: Vec<Rectangle>,
}

impl Room {
    pub fn new(frame: Frame) -> Self {
        Self {
            frame,
            taken: Vec::new(),
        }
    }

    pub fn take_mark(&mut self, place: Place) {
        let mark = Rectangle::around(place, MARK_CLEARANCE, MARK_CLEARANCE);
        self.taken.push(mark);
    }

    pub fn take_line(&mut self, path: &[Place]) {
        for (&(x, y), &(next_x, next_y)) in path.iter().zip(path.iter().skip(1)) {
            for dot in 0..DOTS_PER_SEGMENT {
                let along = |from: i32, to: i32| from + (to - from) * dot / DOTS_PER_SEGMENT;
                let place = (along(x, next_x), along(y, next_y));
                let dot = Rectangle::around(place, LINE_CLEARANCE, LINE_CLEARANCE);
                self.taken.push(dot);
            }
        }
    }

    /// Takes room for a label at the first free side of its point, and returns its centre; `None` if no side is free.
    pub fn take_label(&mut self, (x, y): Place, width: i32) -> Option<Place> {
        let aside = width / 2 + GAP;
        let sides = [
            (aside, -8),
            (-aside, 8),
            (aside, 0),
            (-aside, 0),
            (0, -18),
            (0, 18),
            (aside, 12),
            (-aside, -12),
        ];
        for (right, pixels_down) in sides {
            let centre = (x + right, y + pixels_down * PIXEL);
            let label = Rectangle::around(centre, width / 2, HALF_HEIGHT);
            if self.is_free(&label) {
                self.taken.push(label);
                return Some(centre);
            }
        }
        None
    }

    fn is_free(&self, label: &Rectangle) -> bool {
        // A label may reach a little above the frame and to its right, but not over the axes.
        label.across.start > self.frame.left + LINE_CLEARANCE
            && label.across.end < self.frame.right() + GAP
            && label.down.start > self.frame.top - GAP
            && label.down.end < self.frame.bottom() - LINE_CLEARANCE
            && !self.taken.iter().any(|taken| taken.touches(label))
    }
}
