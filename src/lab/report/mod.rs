//! An evaluation's results for people: as text, and as a web page that needs no other file.

mod chart;
mod glossary;
mod html;
mod markup;
mod measure;
mod prose;
mod table;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use self::html::html;
pub(crate) use self::table::Table;
use super::evaluate::Results;

pub(crate) fn text(results: &Results) -> String {
    let mut shown = vec![tables::main_table(results)];
    shown.extend(tables::gain_table(results));
    shown.extend([tables::tail_table(results), tables::bias_table(results)]);
    shown.extend(tables::by_lead(results));
    shown.push(tables::by_altitude(results));
    shown.extend(tables::low_level_tables(results));

    let mut parts = vec![prose::summary(results).join("\n") + "\n"];
    parts.extend(shown.iter().map(Table::to_string));
    parts.push(prose::notes(results).join("\n") + "\n");
    parts.join("\n")
}
