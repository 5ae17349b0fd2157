//! Opens pages in headless Chromium.

use std::process::Command;

use prooflog_tests::{Ran, Scratch, skip};
use serde_json::Value;

const FLAGS: [&str; 9] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--dump-dom",
];

/// Whether a program is on PATH. If not, says that the test is skipped.
pub fn installed(program: &str) -> bool {
    let found =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).any(|at| at.join(program).is_file());
    if !found {
        skip(&format!("{program} is not on PATH"));
    }
    found
}

/// What the body of a JavaScript function returns once `page` has loaded. In it, `all` lists a selector's elements.
pub fn evaluate(scratch: &Scratch, page: &str, dark: bool, body: &str) -> Value {
    let script = format!(
        "<script>const all = (selector) => [...document.querySelectorAll(selector)];
        addEventListener('load', () => {{
            let result;
            try {{ result = (() => {{ {body} }})(); }} catch (error) {{ result = String(error); }}
            const bytes = new TextEncoder().encode(JSON.stringify(result));
            document.documentElement.textContent = 'RESULT ' + bytes.join(' ') + ' END';
        }});</script>"
    );
    scratch.write("tested.html", format!("{page}{script}"));
    let mut chromium = scratch.program("chromium");
    chromium.args(FLAGS).arg(format!("--user-data-dir={}", scratch.path("profile").display()));
    chromium.arg(format!("--blink-settings=preferredColorScheme={}", u8::from(!dark)));
    // Chromium's sandbox refuses to start for root.
    if Command::new("id").arg("-u").output().unwrap().stdout == b"0\n" {
        chromium.arg("--no-sandbox");
    }
    let dom =
        Ran::from(chromium.arg(format!("file://{}", scratch.path("tested.html").display())).output().unwrap()).ok();
    let numbers = dom.split_once("RESULT ").and_then(|(_, rest)| rest.split_once(" END")).unwrap().0;
    serde_json::from_slice(&numbers.split(' ').map(|byte| byte.parse().unwrap()).collect::<Vec<u8>>()).unwrap()
}
