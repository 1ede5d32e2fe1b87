//! A page put together from headings, figures and tables. All text is escaped on the way in.

use formicary_scenario::Files;
use formicary_scenario::config::file_stem;

use super::escape;

/// The page's file.
pub const REPORT: &str = "report.html";

/// The browser itself then refuses any request that the page might make.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// A report under construction.
pub struct Page {
    title: String,
    body: String,
    plots: Files,
}

impl Page {
    /// A page with a heading and a line under it.
    pub fn new(title: &str, subtitle: &str) -> Self {
        let body =
            format!("<h1>{}</h1>\n<p class=\"subtitle\">{}</p>\n", escape(title), escape(subtitle));
        Self { title: title.to_owned(), body, plots: Files::new() }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    /// Starts a part of a section.
    pub fn subheading(&mut self, text: &str) {
        self.element("h3", "", text);
    }

    /// Adds a paragraph.
    pub fn note(&mut self, text: &str) {
        self.element("p", "note", text);
    }

    /// Adds a paragraph that stands out.
    pub fn warning(&mut self, text: &str) {
        self.element("p", "warning", text);
    }

    /// Adds large figures, each a label, a value and a remark.
    pub fn headlines(&mut self, figures: &[(&str, String, String)]) {
        self.body += "<div class=\"headlines\">\n";
        for (label, value, remark) in figures {
            self.body += "<div>";
            self.element("span", "", label);
            self.element("b", "", value);
            self.element("span", "", remark);
            self.body += "</div>\n";
        }
        self.body += "</div>\n";
    }

    /// Adds figures side by side. Each also becomes a file in `plots/`.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = super::plot::Figure>) {
        self.body += "<div class=\"figures\">\n";
        for figure in figures {
            let (path, caption) =
                (format!("plots/{}.svg", file_stem(&figure.name)), escape(&figure.caption));
            self.body += &format!(
                "<figure data-file=\"{path}\"><figcaption>{caption}</figcaption>{}</figure>\n",
                figure.svg
            );
            self.plots.insert(path, figure.svg.into_bytes());
        }
        self.body += "</div>\n";
    }

    /// Adds a table whose first `labels` columns are text and whose others are numbers. What
    /// follows a line break in a cell is set smaller.
    pub fn table(
        &mut self,
        labels: usize,
        header: &[String],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        self.body += "<div class=\"table\"><table>\n";
        self.row("th", labels, header);
        rows.into_iter().for_each(|row| self.row("td", labels, &row));
        self.body += "</table></div>\n";
    }

    /// Adds markup of our own.
    pub(super) fn markup(&mut self, html: &str) {
        self.body += html;
    }

    /// The page and its plots.
    pub fn finish(self) -> Files {
        let html = format!(
            "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{}</title>\n<style>\n{}</style>\n</head>\n\
             <body>\n{}<footer>Formicary {}. The plots are also in plots/, as SVG.</footer>\n</body>\n</html>\n",
            escape(&self.title),
            include_str!("page.css"),
            self.body,
            env!("CARGO_PKG_VERSION"),
        );
        let mut files = self.plots;
        files.insert(REPORT.to_owned(), html.into_bytes());
        files
    }

    fn row(&mut self, tag: &str, labels: usize, cells: &[String]) {
        self.body += "<tr>";
        for (column, cell) in cells.iter().enumerate() {
            let class = if column < labels { " class=\"label\"" } else { "" };
            let (main, small) = cell.split_once('\n').unwrap_or((cell, ""));
            self.body +=
                &format!("<{tag}{class}>{}<small>{}</small></{tag}>", escape(main), escape(small));
        }
        self.body += "</tr>\n";
    }

    fn element(&mut self, tag: &str, class: &str, text: &str) {
        self.body += &format!("<{tag} class=\"{class}\">{}</{tag}>\n", escape(text));
    }
}
