//! A sweep as an SVG picture: `layout` decides what goes where, `panel` what a query's points mean, `axis` where a
//! number lies, and `svg` draws. Numbers stay exact until they are shares of an axis, so none is too large or small.

mod axis;
mod layout;
mod optima;
mod panel;
mod svg;

use std::path::Path;

pub(crate) use layout::check_sweep;

use crate::record::Record;
use crate::{Error, Result, file};

/// Writes the picture of `records` to `path`, whole or not at all.
pub(crate) fn save(records: &[Record], path: &Path) -> Result<()> {
    let picture = svg::draw(&layout::Layout::new(&optima::as_queries(records)?)?);
    file::replace(path, picture.as_bytes())
        .map_err(|error| Error::new(format!("--plot: cannot write {}: {error}", path.display())))
}

/// The picture of records that all have the same constants, with the first of those on the x axis.
pub fn picture(records: &[Record]) -> Result<String> {
    Ok(svg::draw(&layout::Layout::along(records, Some(0))?))
}

#[cfg(test)]
mod tests {
    use super::axis::Place;
    use super::layout::Layout;
    use super::*;
    use crate::number::{Estimate, parse_decimal};
    use crate::record::Quantity;
    use crate::render::Format;
    use crate::render::render;
    use crate::work::Stop;

    /// Probabilities at N = 1, 2 and so on, each given by its low end, value and high end.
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
        let printed = |records: &[Record], format| render(records, format, None).unwrap();
        for format in [Format::Json, Format::Csv, Format::Text] {
            assert!(!printed(&records, format).contains("chosen"));
        }
        records
            .iter_mut()
            .zip([false, true, false])
            .for_each(|(record, chosen)| record.chosen = Some(chosen));
        records
            .iter_mut()
            .for_each(|record| record.stats.push(("states", 7.into())));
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
                .map(|parts| parts.0)
                .collect()
        };
        assert_eq!(centres(" r=\"7.5\""), [centres(" r=\"2.5\"")[1]]);
        assert!(picture.contains(">ring: chosen, N = 2<"));
    }

    #[test]
    fn a_sample_without_failures_keeps_its_interval() {
        let mut records = sweep(&[
            ["0.98", "0.99", "0.995"],
            ["0.9985", "0.999", "0.9995"],
            ["0.9999", "1", "1"],
        ]);
        records
            .iter_mut()
            .for_each(|record| record.confidence = Some(0.99));
        let layout = Layout::new(&records).unwrap();
        let (panel, upper) = (&layout.panels[0], parse_decimal("1e-4").unwrap());
        assert_eq!(
            (panel.quantity, panel.y.beyond[0]),
            ("1 − probability", Some("0"))
        );
        assert_eq!(
            panel.points[2].interval,
            Some([Place::Below, panel.y.place(&upper)])
        );
        assert!(matches!(panel.y.place(&upper), Place::At(0.0..1.0)));
        assert_eq!(svg::draw(&layout).matches('V').count(), 3);
    }

    #[test]
    fn the_middle_of_wide_bounds_is_not_drawn() {
        let mut records = sweep(&[["0.2"; 3], ["0.29", "0.3", "0.31"], ["0", "0.5", "1"]]);
        records[1..]
            .iter_mut()
            .for_each(|record| record.stopped = Some(Stop::Time));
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
        assert!(!svg::draw(&Layout::new(&records).unwrap()).contains('V'));
    }
}
