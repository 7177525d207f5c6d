//! The paper's parsers, its triple and the inverse of a parse, against the definition.

mod cost_rule;
mod inputs;
mod left_greedy;
mod limits;
mod memory;
mod naive;
mod restore;
mod simplified;
mod triple;

use lzlfs::{CostRule, Factor, Parser, Settings};

const LEFT_GREEDY: [Parser; 2] = [Parser::Exact, Parser::SuffixTree];
const PAPER_PARSERS: [Parser; 3] = [Parser::Exact, Parser::SuffixTree, Parser::Simplified];

fn settings(parser: Parser, min_length: usize, rule: Option<CostRule>) -> Settings<'static> {
    let settings = Settings::new().parser(parser).min_length(min_length);
    rule.map_or(settings, |rule| settings.cost_rule(rule))
}

fn parse(text: &[u8], parser: Parser, min_length: usize, rule: Option<CostRule>) -> Vec<Factor> {
    lzlfs::factorize(text, &settings(parser, min_length, rule)).unwrap()
}
