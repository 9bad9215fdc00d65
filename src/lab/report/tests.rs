use super::*;
use crate::lab::Recording;
use crate::lab::evaluate::{self, Model, Plan};
use crate::lab::simulate::{Reporting, Scenario};
use crate::model::Parameters;
use crate::types::time::{HOUR_MS, MINUTE_MS};

fn results(reporting: Reporting, models: &[Model]) -> Results {
    let scenario = Scenario { reporting, airborne: 8, report_interval_ms: MINUTE_MS, ..Scenario::one_radar(1) };
    let parameters = Some(Parameters::default());
    let plan = Plan { models: models.to_vec(), other_leads_ms: vec![0], parameters, ..Plan::default() };
    evaluate::run(&Recording::new(scenario.observations(HOUR_MS)), &plan, None, &mut |_| {}).unwrap()
}

#[test]
fn the_headline_is_the_headwind_unless_there_are_no_headings() {
    let with_headings = results(Reporting::TrueHeading, &[Model::Gka]);
    let shown = text(&with_headings);
    let cells: Vec<_> = shown.lines().find(|line| line.starts_with("gka")).unwrap().split_whitespace().collect();
    assert_eq!(cells[1], format!("{:.2}", with_headings.score(Model::Gka).headwind_rmse_kt.unwrap()));
    assert!(shown.contains("Headwind RMSE in knots, by lead"), "{shown}");

    let shown = text(&results(Reporting::Wind, &[Model::Gka]));
    assert!(shown.contains("Per-component RMSE in knots, by lead") && !shown.contains("eadwind"), "{shown}");
}

#[test]
fn the_page_stands_alone_and_keeps_a_file_name_as_text() {
    let page = html(&results(Reporting::TrueHeading, &[Model::Particle, Model::Kriging]), "<script>\"&.csv");
    assert!(page.contains("&lt;script&gt;&quot;&amp;.csv"));
    for absent in ["<script", "http", "src=", "href=", "NaN", "inf"] {
        assert!(!page.contains(absent), "{absent}");
    }
    assert_eq!(page.matches("<svg").count(), 6);
    for (term, is_explained) in [("RMSE", true), ("particle", true), ("kriging", true), ("knn", false)] {
        assert_eq!(page.contains(&format!("<dt>{term}</dt>")), is_explained, "{term}");
    }
}

#[test]
fn text_page_and_json_give_an_assessor_the_same_evidence() {
    let results = results(Reporting::TrueHeading, &[Model::Knn, Model::Gka, Model::Kriging]);
    let (json, own) = (serde_json::to_value(&results).unwrap(), results.score(Model::Kriging));
    let [gain] = &json["gains"].as_array().unwrap()[..] else { panic!("{}", json["gains"]) };
    assert_eq!([&gain["model"], &gain["over"]], ["kriging", "gka"]);
    let [gain_kt, bar_kt] = ["headwind_gain_kt", "headwind_standard_error_kt"].map(|key| gain[key].as_f64().unwrap());
    assert_eq!(gain_kt, results.score(Model::Gka).headwind_rmse_kt.unwrap() - own.headwind_rmse_kt.unwrap());

    let low = json["models"][2]["low_levels"].as_array().unwrap().last().unwrap();
    let figures = [
        format!("{gain_kt:+.2} ± {bar_kt:.2}"),
        format!("{:.2}", json["models"][2]["error_p99_kt"].as_f64().unwrap()),
        format!("{:.2} %", 100.0 * json["models"][2]["ok_over_15_kt"].as_f64().unwrap()),
        format!("Under 10000 ft: Headwind RMSE and bias in knots, on {} targets", low["targets"]),
        format!("{:+.2}", low["headwind_bias_kt"].as_f64().unwrap()),
    ];
    for shown in [text(&results), html(&results, "")] {
        figures.iter().for_each(|figure| assert!(shown.contains(figure), "{figure} is not in {shown}"));
    }
}
