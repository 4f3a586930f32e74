//! Names of C++ symbols without their signatures, which change from one release to the next.

/// `_ZN6Copter8set_modeEh` is `Copter::set_mode`. A name that is not made of plain scopes, such
/// as a template's or an operator's, stays as it is.
pub fn plain_name(symbol: &str) -> String {
    let whole = symbol.split(['.', '@']).next().unwrap_or(symbol);
    scopes(whole).map_or_else(|| whole.to_owned(), |scopes| scopes.join("::"))
}

fn scopes(symbol: &str) -> Option<Vec<&str>> {
    let rest = symbol.strip_prefix("_Z")?;
    let is_nested = rest.starts_with('N');
    let mut rest = rest.trim_start_matches(['N', 'K']);
    let mut scopes = Vec::new();
    loop {
        rest = rest.strip_prefix('L').unwrap_or(rest);
        let digits = rest.find(|c: char| !c.is_ascii_digit())?;
        let (scope, after) = rest[digits..].split_at_checked(rest[..digits].parse().ok()?)?;
        scopes.push(scope);
        rest = after;
        if !is_nested || rest.starts_with('E') {
            return Some(scopes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::plain_name;

    #[test]
    fn signatures_and_suffixes_fall_away() {
        for (symbol, name) in [
            ("_ZN6Copter8set_modeEN4Mode6NumberE10ModeReason", "Copter::set_mode"),
            ("_ZNK4SITL3GPS5writeEPKcm.constprop.0", "SITL::GPS::write"),
            ("_ZL4lock", "lock"),
            ("_Z3runi", "run"),
            ("main", "main"),
            ("_ZN7Vector3IfE6lengthEv", "_ZN7Vector3IfE6lengthEv"),
            ("_ZN99x", "_ZN99x"),
        ] {
            assert_eq!(plain_name(symbol), name);
        }
    }
}
