//! A sweep as an SVG picture.
//!
//! `layout` gives each constant its role, and each query a `panel` of points. `axis` says where a
//! number lies and `ticks` which numbers are marked. `svg` draws the result in a `frame` on a
//! `canvas`. Numbers stay exact until they are shares of an axis, so none is too large or small.

mod axis;
mod canvas;
mod frame;
mod layout;
mod optima;
mod panel;
mod svg;
mod ticks;

use layout::Layout;
pub(crate) use layout::{MAX_LINES, Undrawable, check_sweep, settings_text};

use crate::Result;
use crate::record::Record;

/// Draws the records of a sweep, with the constant that has the most values on the x axis.
pub(crate) fn picture_of_sweep(records: &[Record]) -> std::result::Result<String, Undrawable> {
    // The value that a search found for a constant is a result, so it is drawn like a query.
    let records = optima::found_constants_as_queries(records).map_err(Undrawable::BadRecords)?;
    Ok(svg::draw(&Layout::new(&records)?))
}

/// Draws a sweep as [`picture_of_sweep`] does, but with a picture of its own for each query.
pub(crate) fn picture_of_each_query(
    records: &[Record],
) -> std::result::Result<Vec<String>, Undrawable> {
    let records = optima::found_constants_as_queries(records).map_err(Undrawable::BadRecords)?;
    let mut layout = Layout::new(&records)?;
    let mut pictures = Vec::new();
    for panel in std::mem::take(&mut layout.panels) {
        layout.panels = vec![panel];
        pictures.push(svg::draw(&layout));
    }
    Ok(pictures)
}

/// Draws records that all have the same constants, with the first of those on the x axis.
pub fn picture(records: &[Record]) -> Result<String> {
    Ok(svg::draw(&Layout::with_x_constant(records, 0)?))
}

#[cfg(test)]
mod tests {
    use super::axis::{Ends, Place};
    use super::layout::Layout;
    use super::*;
    use crate::number::{Estimate, parse_decimal};
    use crate::record::Quantity;
    use crate::render::{Format, Hints, render};
    use crate::work::Stop;

    /// Makes records of probabilities at N = 1, 2 and so on, each given by its low end, value
    /// and high end.
    fn sweep(estimates: &[[&str; 3]]) -> Vec<Record> {
        let record = |(n, estimate): (u8, &[&str; 3])| {
            let [low, value, high] = estimate.map(|text| parse_decimal(text).unwrap());
            let mut record = Record::new(
                "q".to_owned(),
                "m",
                Quantity::Probability,
                Estimate { value, low, high },
            );
            record.constants = vec![("N".to_owned(), n.into())];
            record
        };
        (1..).zip(estimates).map(record).collect()
    }

    #[test]
    fn the_chosen_point_is_marked_in_every_format() {
        let mut records = sweep(&[["0.2"; 3], ["0.6"; 3], ["0.3"; 3]]);
        let printed = |records: &[Record], format| render(records, format, &Hints::BLANK);
        for format in [Format::Json, Format::Csv, Format::Text] {
            assert!(!printed(&records, format).contains("chosen"));
        }
        for (record, chosen) in records.iter_mut().zip([false, true, false]) {
            record.chosen = Some(chosen);
            record.stats.push(("states", 7.into()));
        }
        assert!(printed(&records, Format::Json).contains(r#""constants":{"N":2},"chosen":true"#));
        assert!(printed(&records, Format::Text).contains("N=2\n  chosen      yes\n"));
        let csv = printed(&records, Format::Csv);
        let ends = [",chosen,global", ",false,", ",true,", ",false,"];
        assert!(
            csv.lines().zip(ends).all(|(line, end)| line.ends_with(end)),
            "{csv}"
        );

        let picture = svg::draw(&Layout::new(&records).unwrap());
        let centres = |radius: &str| -> Vec<_> {
            picture
                .lines()
                .filter_map(|line| line.split_once(radius))
                .map(|(centre, _)| centre)
                .collect()
        };
        let rings = centres(" r=\"7.5\"");
        let dots = centres(" r=\"2.5\"");
        assert_eq!(rings, [dots[1]]);
        assert!(picture.contains(">ring: chosen, N = 2<"));
    }

    #[test]
    fn a_sample_without_failures_keeps_its_interval() {
        let mut records = sweep(&[
            ["0.98", "0.99", "0.995"],
            ["0.9985", "0.999", "0.9995"],
            ["0.9999", "1", "1"],
        ]);
        for record in &mut records {
            record.confidence = Some(0.99);
        }
        let layout = Layout::new(&records).unwrap();
        let panel = &layout.panels[0];
        // The last failure probability is from 0 to 1e-4. A logarithmic axis has no 0, so that end
        // lies in a strip below the axis.
        let upper = parse_decimal("1e-4").unwrap();
        assert_eq!(
            (panel.y_title, panel.y_axis.strips.low),
            ("1 − probability", Some("0"))
        );
        assert_eq!(
            panel.points[2].interval,
            Some(Ends {
                low: Place::Below,
                high: panel.y_axis.place(&upper)
            })
        );
        assert!(matches!(panel.y_axis.place(&upper), Place::At(0.0..1.0)));
        // Each bar is one vertical stroke.
        assert_eq!(svg::draw(&layout).matches('V').count(), 3);
    }

    #[test]
    fn the_middle_of_wide_bounds_is_not_drawn() {
        let mut records = sweep(&[["0.2"; 3], ["0.29", "0.3", "0.31"], ["0", "0.5", "1"]]);
        for record in &mut records[1..] {
            record.stopped = Some(Stop::Time);
        }
        let layout = Layout::new(&records).unwrap();
        assert_eq!(
            layout.panels[0].notes,
            ["hollow: stopped early", "dotted: only bounds are known"]
        );
        assert_eq!(svg::draw(&layout).matches("<circle").count(), 2);
    }

    #[test]
    fn rounding_errors_are_not_magnified() {
        let records = sweep(&[
            ["0.29999999", "0.3", "0.30000002"],
            ["0.29999998", "0.30000001", "0.30000001"],
        ]);
        // An interval's bar would be a vertical stroke, which is `V` in an SVG path.
        assert!(!svg::draw(&Layout::new(&records).unwrap()).contains('V'));
    }
}
