//! An installation, moved away from where it was made.

use std::fs;

use prooflog_tests::{Ran, Scratch, binary, checkout};

#[test]
#[cfg(target_os = "linux")]
fn an_installation_runs_on_its_own_libraries_after_a_move_and_uninstalls_cleanly() {
    let scratch = Scratch::default();
    let script = |action: &str, prefix: &str| {
        let mut python = scratch.program("python3");
        python.arg(checkout().join("scripts/install.py")).args([action, prefix, "--binary"]).arg(binary());
        Ran::from(python.output().unwrap()).ok()
    };
    scratch.write("first place/bin/other", "");
    script("install", "first place");
    fs::rename(scratch.path("first place"), scratch.path("moved")).unwrap();

    let installed = scratch.path("moved/bin/prooflog");
    let libraries = Ran::from(scratch.program("ldd").arg(&installed).output().unwrap()).ok();
    let torch: Vec<_> = libraries.lines().filter(|line| line.contains("libtorch") || line.contains("libc10")).collect();
    assert!(!torch.is_empty() && torch.iter().all(|line| line.contains("/moved/")), "{libraries}");
    assert!(Ran::from(scratch.program(&installed).arg("--version").output().unwrap()).ok().contains("devices: cpu"));
    assert!(String::from_utf8_lossy(&scratch.read("moved/share/zsh/site-functions/_prooflog")).contains("#compdef"));

    script("uninstall", "moved");
    assert!(!installed.exists() && !scratch.path("moved/lib/prooflog").exists());
    assert!(scratch.path("moved/bin/other").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn an_archive_holds_the_licences_of_its_libraries_or_is_refused() {
    let scratch = Scratch::default();
    let dist = || {
        let mut python = scratch.program("python3");
        python.arg(checkout().join("scripts/install.py")).args(["dist", "out", "--libtorch", "torch", "--binary"]);
        python.arg(binary()).output().unwrap()
    };
    scratch.write("torch/lib/libsample.so", "");
    let refused = dist();
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("no licence texts"));

    scratch.write("torch/licenses/torch-1.dist-info/licenses/LICENSE", "terms");
    let archive = Ran::from(dist()).ok();
    let listing = Ran::from(scratch.program("tar").arg("tzf").arg(archive.trim()).output().unwrap()).ok();
    for path in ["/bin/prooflog", "/lib/prooflog/libsample.so", "/licenses/torch-1.dist-info/licenses/LICENSE"] {
        assert!(listing.lines().any(|line| line.ends_with(path)), "{path}: {listing}");
    }
}
