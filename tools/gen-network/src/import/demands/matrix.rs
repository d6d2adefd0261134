//! A square traffic matrix, with a row for each source. Its zeros and its diagonal are left out.
//!
//! The nodes are named in the first row and column, or else are in the order of the topology.
//! Collections of measured traffic, TeaVaR's among them, have a whole matrix on each line.

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::number::parse_decimal;
use nines_common::{NodeId, Result, plural, quoted, work};

use super::push;
use crate::import::lines;
use crate::names::{self, Directory};
use crate::sheet::units::{bandwidth, bit_rate_unit};
use crate::sheet::{self, NumberStyle, Row};
use crate::topology::{BitRateUnit, Demand};

/// The delimiters in the order in which they are looked for. A comma comes last, since beside any
/// other it is a decimal mark.
const DELIMITERS: [u8; 4] = *b";\t|,";

/// What spreadsheets call a row or a column of sums.
const TOTALS: [&str; 4] = ["total", "grand total", "sum", "all"];

/// The cells of one source, with the line that they are on.
struct SourceRow<'a> {
    line: usize,
    node: NodeId,
    /// One cell for each destination, except that empty ones at the end may be missing.
    volumes: &'a [String],
}

/// A matrix whose rows and columns have been matched with nodes.
struct Matrix<'a> {
    rows: Vec<SourceRow<'a>>,
    destinations: Vec<NodeId>,
    /// The unit of the volumes that have none of their own.
    unit: Option<BitRateUnit>,
}

/// The cells of a file.
struct Grid<'a> {
    source: &'a Source,
    /// There is at least one row.
    rows: Vec<Row>,
    /// What parts the cells, or `None` if blanks do.
    delimiter: Option<u8>,
}

/// Reads the demands between these `nodes`.
pub fn read(source: &Source, nodes: &[String]) -> Result<Vec<Demand>> {
    let directory = Directory::new(nodes);
    let mut grid = Grid::read(source)?;
    grid.drop_totals(&directory);
    let matrix = if grid.has_names(&directory, nodes.len()) {
        grid.with_names(&directory)?
    } else {
        grid.without_names(nodes)?
    };
    let style = NumberStyle::of(&grid.rows, grid.delimiter.unwrap_or(b' '));
    let mut demands = Vec::new();
    for row in &matrix.rows {
        for (&to, cell) in matrix.destinations.iter().zip(row.volumes) {
            if to == row.node || cell.is_empty() {
                continue;
            }
            let locate = |cause| {
                let destination = quoted(&nodes[to.index()]);
                source.on_line(
                    row.line,
                    format_args!("the volume to {destination}: {cause}"),
                )
            };
            let volume = style.plain(cell).map_err(locate)?;
            if !bandwidth(&volume).map_err(locate)?.amount.is_zero() {
                push(&mut demands, [row.node, to], &volume).map_err(locate)?;
            }
        }
    }
    for demand in &mut demands {
        demand.volume.unit = demand.volume.unit.or(matrix.unit);
    }
    Ok(demands)
}

fn is_number(cell: &str) -> bool {
    parse_decimal(&cell.replace(',', ".")).is_ok()
}

/// The delimiter of a matrix, or `None` if blanks part its cells. It is judged by the last line,
/// which is no title.
fn delimiter(source: &Source) -> Option<u8> {
    let last = lines(source).last()?;
    let line = source.text().lines().nth(last.number - 1)?;
    let found = DELIMITERS
        .into_iter()
        .find(|&byte| line.contains(char::from(byte)))?;
    let is_lined_up = match found {
        b'\t' => line.contains("\t ") || line.contains(" \t"),
        // Commas inside words that blanks part, as in `0 2,5 0`, are decimal marks.
        b',' => {
            let is_lone_number = |word: &&str| is_number(word) && !word.ends_with(',');
            last.words.len() > 1
                && last.words[1..].iter().all(is_lone_number)
                && !line.contains(", ")
        }
        _ => false,
    };
    (!is_lined_up).then_some(found)
}

impl<'a> Grid<'a> {
    /// Splits the file into cells, and drops its comments and titles.
    fn read(source: &'a Source) -> Result<Self> {
        let delimiter = delimiter(source);
        let mut rows: Vec<_> = match delimiter {
            Some(delimiter) => sheet::rows(source, delimiter).collect(),
            None => lines(source).map(Row::from).collect(),
        };
        rows.retain(|row| !row.cells[0].starts_with('#') && !row.cells[0].starts_with("sep="));
        let is_title = |row: &&Row| matches!(&row.cells[..], [only] if !is_number(only));
        let titles = rows.iter().take_while(is_title).count();
        if titles == rows.len() {
            return Err(source.error(
                "expected a table with the columns src, dst and volume, a square matrix, or \
                 REPETITA's or SNDlib's demands",
            ));
        }
        if titles > 0 {
            let message = format!("{} above the matrix skipped", plural(titles, "title row"));
            work::warn(source.on_line(rows[0].line, message));
        }
        rows.drain(..titles);
        Ok(Self {
            source,
            rows,
            delimiter,
        })
    }

    /// Whether the first row has names. Those may be numbers, and then only the shape tells.
    fn has_names(&self, directory: &Directory, node_count: usize) -> bool {
        let first = &self.rows[0].cells;
        let is_word = |cell: &String| {
            !cell.is_empty()
                && !cell.starts_with(|it: char| it.is_ascii_digit() || "+-.".contains(it))
        };
        // The corner proves nothing: without names it is on the diagonal, which may hold anything.
        if first[1..].iter().any(is_word) {
            return true;
        }
        let labels: HashSet<_> = self.rows[1..].iter().map(|row| &row.cells[0]).collect();
        let labels_match = labels.len() == self.rows.len() - 1
            && first[1..].iter().all(|cell| labels.contains(cell));
        // A symmetric matrix without names also has its first row as its first column. But it has a
        // row for each node and mostly a number in its corner, and its volumes are rarely names.
        let signs_of_names = [
            self.rows.len() != node_count,
            !is_number(&first[0]),
            labels.iter().all(|label| directory.get(label).is_some()),
        ];
        // Any one sign may be chance, so two are needed.
        labels_match && signs_of_names.iter().filter(|&&sign| sign).count() > 1
    }

    /// Drops the last row and the last column if they hold totals, as those of a pivot table do.
    fn drop_totals(&mut self, directory: &Directory) {
        let is_total = |name: &String| {
            TOTALS.contains(&name.to_lowercase().as_str()) && directory.get(name).is_none()
        };
        if self.rows.len() > 1 {
            self.rows.pop_if(|row| is_total(&row.cells[0]));
        }
        let width = self.rows[0].cells.len();
        if width > 1 && is_total(&self.rows[0].cells[width - 1]) {
            let longest = self.rows.iter().map(|row| row.cells.len()).max();
            // Where blanks part the cells, the header has one fewer than the rows.
            for row in &mut self.rows[1..] {
                row.cells.truncate(longest.unwrap_or(width) - 1);
            }
            self.rows[0].cells.pop();
        }
    }

    /// The unit of all volumes, if the corner of a matrix with names has one, as in `Gbit/s` or in
    /// `from/to (Mbps)`.
    fn unit_in_corner(&self) -> Option<BitRateUnit> {
        let corner = self.rows[0].cells[0].to_lowercase();
        let words = corner.split([' ', '(', ')', '[', ']', '_']);
        // A word of one or two letters may be anything.
        words.filter(|word| word.len() > 2).find_map(bit_rate_unit)
    }

    /// Matches the names in the first row and column with nodes.
    fn with_names(&self, directory: &Directory) -> Result<Matrix<'_>> {
        let (header, body) = self.rows.split_first().expect("there is a row");
        // Where blanks part the cells, nothing can stand in the corner.
        let lacks_corner =
            header.cells.len() == body.len() && directory.get(&header.cells[0]).is_some();
        let headings = &header.cells[usize::from(!lacks_corner)..];
        let destinations =
            self.find_all(headings.iter().map(|name| (header.line, name)), directory)?;
        // A program that writes no index leaves the rows in the order of the columns.
        let lacks_labels = lacks_corner
            && body
                .iter()
                .all(|row| is_number(&row.cells[0]) && directory.get(&row.cells[0]).is_none());
        let sources = if lacks_labels {
            destinations.clone()
        } else {
            self.find_all(body.iter().map(|row| (row.line, &row.cells[0])), directory)?
        };
        let label_count = usize::from(!lacks_labels);
        if sources.len() != destinations.len() {
            let cause = format!(
                "a matrix is square, but this has {} under {}",
                plural(sources.len(), "row"),
                plural(destinations.len(), "name")
            );
            return Err(self.source.on_line(header.line, cause));
        }
        let mut rows = Vec::new();
        let lines: Vec<_> = self.source.text().lines().collect();
        for (row, node) in body.iter().zip(sources) {
            self.check_length(row, label_count + destinations.len(), &lines)?;
            rows.push(SourceRow {
                line: row.line,
                node,
                volumes: &row.cells[label_count..],
            });
        }
        let unit = self.unit_in_corner().filter(|_| !lacks_corner);
        Ok(Matrix {
            rows,
            destinations,
            unit,
        })
    }

    /// Finds the nodes with these names, each of which comes with its line. None may repeat.
    fn find_all<'n>(
        &self,
        names: impl Iterator<Item = (usize, &'n String)>,
        directory: &Directory,
    ) -> Result<Vec<NodeId>> {
        let mut seen = HashSet::default();
        let mut nodes = Vec::new();
        for (line, name) in names {
            let locate = |cause| self.source.on_line(line, cause);
            let node = directory.find(name).map_err(|cause| {
                locate(format!(
                    "read as a matrix, for lack of the header src,dst,volume: {cause}"
                ))
            })?;
            if !seen.insert(node) {
                return Err(locate(format!("{} is in the matrix twice", quoted(name))));
            }
            nodes.push(node);
        }
        Ok(nodes)
    }

    /// Takes the rows and columns to be these `nodes`, in order.
    fn without_names(&self, nodes: &[String]) -> Result<Matrix<'_>> {
        let size = nodes.len();
        let destinations: Vec<_> = (0..size).map(NodeId::new).collect();
        let first = &self.rows[0];
        let mut rows = Vec::new();
        if Some(first.cells.len()) == size.checked_mul(size) {
            if self.rows.len() > 1 {
                let message = format!(
                    "each of the {} lines is a whole matrix, and only this first one is read",
                    self.rows.len()
                );
                work::warn(self.source.on_line(first.line, message));
            }
            for (volumes, &node) in first.cells.chunks(size).zip(&destinations) {
                let line = first.line;
                rows.push(SourceRow {
                    line,
                    node,
                    volumes,
                });
            }
        } else if self.rows.len() == size {
            let lines: Vec<_> = self.source.text().lines().collect();
            for (row, &node) in self.rows.iter().zip(&destinations) {
                self.check_length(row, size, &lines)?;
                rows.push(SourceRow {
                    line: row.line,
                    node,
                    volumes: &row.cells,
                });
            }
        } else {
            return Err(self.source.error(format_args!(
                "a matrix without names has a row and a column for each of the topology's {size} \
                 nodes, but this has {} of {}; a table needs the header src,dst,volume",
                plural(self.rows.len(), "row"),
                plural(first.cells.len(), "cell")
            )));
        }
        work::warn(self.source.error(format_args!(
            "the matrix has no names, so it is taken to be in the topology's order: {}",
            names::listed(nodes)
        )));
        Ok(Matrix {
            rows,
            destinations,
            unit: None,
        })
    }

    /// Refuses a row that has not the `expected` number of cells. Empty cells at its end show only
    /// in the `lines` of the file.
    fn check_length(&self, row: &Row, expected: usize, lines: &[&str]) -> Result<()> {
        let found = row.cells.len();
        let cells_on_line = match (self.delimiter, lines.get(row.line - 1)) {
            (Some(delimiter), Some(line)) => line.split(char::from(delimiter)).count(),
            _ => found,
        };
        if (found..=cells_on_line).contains(&expected) {
            return Ok(());
        }
        let cause = format!("expected {expected} cells in a row of the matrix, found {found}");
        Err(self.source.on_line(row.line, cause))
    }
}
