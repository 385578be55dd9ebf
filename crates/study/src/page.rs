//! A self-contained HTML page. Every method takes plain text and escapes it, so no caller can forget to.

use crate::plot::Figure;
use crate::text::escape;

const STYLE: &str = include_str!("../../../assets/report.css");

pub struct Page {
    title: String,
    body: String,
    /// A caveat such as "simulated EEG", printed on every figure.
    stamp: Option<String>,
    /// The name and SVG of each numbered figure.
    figures: Vec<(String, String)>,
}

/// One number with its name and a line of detail.
pub struct Tile {
    pub name: &'static str,
    pub value: String,
    pub detail: String,
}

impl Page {
    pub fn new(title: &str, subtitle: &str, stamp: Option<String>) -> Self {
        let body = format!("<header><h1>{}</h1><p>{}</p></header>\n", escape(title), escape(subtitle));
        Self { title: title.into(), body, stamp, figures: Vec::new() }
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    /// A heading that starts a new sheet of paper.
    pub fn heading_on_new_sheet(&mut self, text: &str) {
        self.element("h2", "new-sheet", text);
    }

    pub fn subheading(&mut self, text: &str) {
        self.element("h3", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    pub fn small_print(&mut self, text: &str) {
        self.element("p", "small", text);
    }

    /// Adds a highlighted warning.
    pub fn warning(&mut self, text: &str) {
        self.element("p", "warning", text);
    }

    /// Adds a paragraph styled as the page's main result.
    pub fn finding(&mut self, text: &str) {
        self.element("p", "finding", text);
    }

    pub fn bullets(&mut self, items: &[String]) {
        if !items.is_empty() {
            self.body += &format!("<ul>{}</ul>\n", wrap_each("li", items));
        }
    }

    pub fn tiles(&mut self, tiles: &[Tile]) {
        self.body += "<dl class=\"tiles\">";
        for Tile { name, value, detail } in tiles {
            self.body += &format!("<div><dt>{}</dt>{}</div>", escape(name), wrap_each("dd", &[value, detail]));
        }
        self.body += "</dl>\n";
    }

    /// Adds a table, unless there are no rows. The first `words` columns hold text, and the rest are aligned as
    /// numbers.
    pub fn table(&mut self, header: &[impl AsRef<str>], words: usize, rows: impl IntoIterator<Item = Vec<String>>) {
        let row = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
            let cells = cells.enumerate().map(|(column, cell)| {
                format!("<{tag}{}>{}</{tag}>", if column < words { "" } else { " class=\"number\"" }, escape(cell))
            });
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let rows: String = rows.into_iter().map(|cells| row("td", &mut cells.iter().map(String::as_str))).collect();
        if !rows.is_empty() {
            let header = row("th", &mut header.iter().map(AsRef::as_ref));
            self.body += &format!("<table><thead>{header}</thead><tbody>\n{rows}</tbody></table>\n");
        }
    }

    pub fn figure(&mut self, figure: &Figure) {
        self.place(figure, "");
    }

    /// Adds a figure with a number, and keeps its SVG to be saved as a separate file.
    pub fn numbered_figure(&mut self, figure: &Figure) {
        let number = self.figures.len() + 1;
        let svg = self.place(figure, &format!("Figure {number}. "));
        self.figures.push((format!("{number:02}-{}.svg", figure.name), svg));
    }

    /// The file name and SVG of each numbered figure.
    pub fn figures(&self) -> &[(String, String)] {
        &self.figures
    }

    pub fn to_html(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n{}</body>\n</html>\n",
            escape(&self.title),
            self.body
        )
    }

    fn place(&mut self, figure: &Figure, number: &str) -> String {
        let svg = figure.sheet.to_svg(&figure.title, self.stamp.as_deref());
        let (title, caption) = (escape(&figure.title), escape(&figure.caption));
        self.body += &format!("<figure>{svg}<figcaption><b>{number}{title}.</b> {caption}</figcaption></figure>\n");
        svg
    }

    fn element(&mut self, tag: &str, class: &str, text: &str) {
        let class = if class.is_empty() { String::new() } else { format!(" class=\"{class}\"") };
        self.body += &format!("<{tag}{class}>{}</{tag}>\n", escape(text));
    }
}

fn wrap_each(tag: &str, items: &[impl AsRef<str>]) -> String {
    items.iter().map(|item| format!("<{tag}>{}</{tag}>", escape(item.as_ref()))).collect()
}
