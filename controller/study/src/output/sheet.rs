//! Writing CSV that a spreadsheet shows as it was meant.

/// A CSV table in memory.
pub struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    /// A table with this header.
    pub fn new<T: AsRef<str>>(header: impl IntoIterator<Item = T>) -> Self {
        let mut sheet = Self(csv::Writer::from_writer(Vec::new()));
        sheet.row(header.into_iter().map(|name| name.as_ref().cell()));
        sheet
    }

    /// Adds a row, most easily made with [`cells!`](crate::cells).
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0.write_record(cells).expect("a row is as long as the header");
    }

    /// The text of the file.
    pub fn finish(self) -> Vec<u8> {
        self.0.into_inner().expect("writing to memory cannot fail")
    }
}

/// A value that can stand in a table.
pub trait Cell {
    /// Its text.
    fn cell(&self) -> String;
}

impl Cell for str {
    /// A spreadsheet would run text that starts like a formula, unless an apostrophe leads it.
    fn cell(&self) -> String {
        let like_formula = self.starts_with(['=', '+', '-', '@', '\t', '\r']);
        let is_number = self.parse::<f64>().is_ok_and(f64::is_finite);
        if like_formula && !is_number { format!("'{self}") } else { self.to_owned() }
    }
}

impl Cell for String {
    fn cell(&self) -> String {
        self.as_str().cell()
    }
}

impl<T: Cell + ?Sized> Cell for &T {
    fn cell(&self) -> String {
        T::cell(self)
    }
}

impl<T: Cell> Cell for Option<T> {
    fn cell(&self) -> String {
        self.as_ref().map_or_else(String::new, T::cell)
    }
}

impl Cell for formicary_types::SimTime {
    fn cell(&self) -> String {
        self.as_secs_f64().cell()
    }
}

macro_rules! plain_cells {
    ($($number:ty),+) => {
        $(impl Cell for $number {
            fn cell(&self) -> String {
                self.to_string()
            }
        })+
    };
}

plain_cells!(u32, u64, usize, f64);

/// A row of a [`Sheet`] from values of mixed types.
#[macro_export]
#[doc(hidden)]
macro_rules! cells {
    ($($value:expr),+ $(,)?) => {
        [$($crate::output::sheet::Cell::cell(&$value)),+]
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_no_value_is_an_empty_cell() {
        let mut sheet = Sheet::new(["a", "b", "c", "d", "e"]);
        sheet.row(cells!["=1+1", "-3", "x,y", None::<f64>, -0.5]);
        assert_eq!(sheet.finish(), b"a,b,c,d,e\n'=1+1,-3,\"x,y\",,-0.5\n");
    }
}
