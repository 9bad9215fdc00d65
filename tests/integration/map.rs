//! The map, in headless Chromium.

use crate::browser::Browser;
use crate::support::*;

/// How many different colours a sample of the map's pixels has, and a digest of them.
const PICTURE: &str = "(() => {
    const map = document.querySelector('#map');
    const copy = new OffscreenCanvas(map.width, map.height).getContext('2d', { willReadFrequently: true });
    copy.drawImage(map, 0, 0);
    const pixels = new Uint32Array(copy.getImageData(0, 0, map.width, map.height).data.buffer);
    const sample = pixels.filter((_, index) => index % 97 === 0);
    return [new Set(sample).size, sample.reduce((digest, pixel) => (digest * 31 + pixel) % 1000003, 0)];
})()";

#[tokio::test]
#[ignore = "needs chromium and chromedriver"]
async fn the_map_draws_changes_level_shows_a_profile_and_keeps_a_name_as_text() {
    let overlay = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&overlay, r#"{"type":"LineString","coordinates":[[3,49],[7,51]]}"#).unwrap();
    let feed = "udp://127.0.0.1:0?name=%3Cb%3Ex%3C/b%3E";
    let mut server = Server::start(&["--feed", feed, "--map-overlay", overlay.path().to_str().unwrap()]);
    let browser = Browser::open(&format!("http://{}/", server.http));
    browser.wait_for_text("#notice", "No reports have arrived");
    browser.wait_for_text("#feeds", "<b>x</b>");
    assert_eq!(browser.evaluate("document.querySelector('#feeds b')"), serde_json::Value::Null);
    let empty = browser.evaluate(PICTURE);

    ingest(&mut server.client().await, vec![numbered_batch(0..20_000)]).await.unwrap();
    browser.wait_for_text("#state", "REPLAY");
    browser.wait_for_text("#showing", "Wind at FL");
    browser.wait_until("the wind", || {
        browser.evaluate(PICTURE)[0].as_u64() > empty[0].as_u64().map(|colours| colours + 50)
    });
    let first = browser.evaluate(PICTURE);
    browser.click("#levels [value='22000']");
    browser.wait_for_text("#showing", "FL220");
    browser.wait_until("another picture", || browser.evaluate(PICTURE) != first);

    browser.click("#map");
    browser.wait_for_text("#profile tbody", "220");
    browser.drag("#map", 200);
    browser.wait_until("the view in the address", || browser.evaluate("location.hash.includes('view=')") == true);
    assert_eq!(browser.complaints(), [""; 0]);
    let loaded = browser.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)");
    assert!(
        loaded
            .as_array()
            .unwrap()
            .iter()
            .all(|url| url.as_str().unwrap().starts_with(&format!("http://{}/", server.http)))
    );
    assert!(loaded.to_string().contains("api/v1/overlay"));

    server.kill();
    browser.wait_for_text("#state", "OFFLINE");
    let tokens = server.file("tokens", "read 0123456789abcdef");
    let server = Server::start_in(server.folder.clone(), &["--tokens-file", &tokens]);
    let browser = Browser::open(&format!("http://{}/", server.http));
    browser.wait_for_text("#sign-in", "needs a token");
    browser.type_into("#token", "0123456789abcdef\n");
    browser.wait_for_text("#state", "STALE");
}
