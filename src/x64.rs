pub fn assembly() -> String { String::new() }
