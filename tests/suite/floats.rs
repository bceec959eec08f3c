//! Floats to and from text against Rust, and the powers of ten behind that against big integers.

use std::fmt::{Display, LowerExp};
use std::str::FromStr;

use libtest_mimic::Trial;
use num_bigint::BigUint;

use crate::piped::{build, output_of};
use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Outcome, ensure, repository};

const RANDOM_FLOATS: usize = 3000;

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("floats/print_as_in_rust", print_as_in_rust),
        Trial::test("floats/parse_and_round_as_in_rust", parse_and_round_as_in_rust),
        Trial::test("floats/powers_of_ten_are_barely_too_high", powers_of_ten_are_barely_too_high),
        Trial::test("floats/none_scales_to_nearly_an_even_number", none_scales_to_nearly_an_even_number),
    ]
}

/// Each case is a line for the program, and the line that it has to answer with.
fn answers(source: &str, cases: &[(String, String)]) -> Outcome {
    let input: String = cases.iter().flat_map(|(question, _)| [question, "\n"]).collect();
    let workshop = Workshop::new()?;
    at_each_level(|level| {
        let output = output_of(build(&workshop, source, level)?, &input)?;
        ensure!(output.lines().count() == cases.len(), "some lines are missing");
        for (actual, (question, expected)) in output.lines().zip(cases) {
            ensure!(actual == expected, "{question} gave {actual}, expected {expected}");
        }
        Ok(())
    })
}

/// Rust's shortest digits, in the notation that the language gives a number of that size.
fn spelling<F: Display + LowerExp + FromStr + PartialEq>(value: F) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return plain.to_lowercase() };
    let decimals = |text: &str| text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let (rounded, shortest) = match exponent.parse() {
        Ok(-7..21) if decimals(&plain) == 0 => return plain + ".0",
        Ok(-7..21) => (format!("{value:.*}", decimals(&plain)), plain),
        _ => (format!("{value:.*e}", decimals(mantissa)), scientific),
    };
    // Of two that are equally near, Rust's shortest form takes the larger. Tercet takes the even one, as rounding does.
    if rounded.parse().ok() == Some(value) { rounded } else { shortest }
}

/// Every power of two and of ten with its neighbours, which takes in the subnormals and the limits.
fn patterns() -> Vec<(u64, u32)> {
    let subnormal = (0..52).map(|bit| (1 << bit, 1 << (bit % 23))).chain((0..100).map(|n| (n.into(), n)));
    let twos = (0..2048).map(|exponent: u32| (u64::from(exponent) << 52, exponent << 23));
    let tens = (-323..=308).map(|exponent| {
        let power: f64 = format!("1e{exponent}").parse().expect("a number");
        (power.to_bits(), (power as f32).to_bits())
    });
    let neighbours = |(wide, narrow): (u64, u32)| {
        [-1, 0, 1].map(|step: i32| (wide.wrapping_add_signed(step.into()), narrow.wrapping_add_signed(step)))
    };
    let mut random = fastrand::Rng::with_seed(1);
    let random = (0..RANDOM_FLOATS).map(|_| (random.u64(..), random.u32(..)));
    subnormal.chain(twos).chain(tens).flat_map(neighbours).chain(random).collect()
}

fn print_as_in_rust() -> Outcome {
    let case = |(wide, narrow)| {
        let expected = format!("{} {}", spelling(f64::from_bits(wide)), spelling(f32::from_bits(narrow)));
        (format!("{wide} {narrow}"), expected)
    };
    answers("tests/programs/std/float_patterns.tct", &Vec::from_iter(patterns().into_iter().map(case)))
}

/// A number of ordinary size, with a count of decimals. Most are ties, in reading or in rounding, or next to one.
fn hard_number(random: &mut fastrand::Rng) -> (String, usize) {
    let (some_bits, decimals) = (random.u64(..) >> random.u32(..64), random.usize(..21));
    let step = random.i64(-1..=1);
    let text = match random.u8(..5) {
        0 => format!("{some_bits}e{}", random.i32(-40..20)),
        1 => format!("-{}.{:03$}e{}", random.u8(..), some_bits, random.i32(-350..350), random.usize(..22)),
        2 => {
            let tie = (some_bits >> 11 | 1) as f64 / f64::from(2 << decimals);
            f64::from_bits(tie.to_bits().wrapping_add_signed(step)).to_string()
        }
        3 => {
            let (middle, places) = (u128::from(random.u64(1 << 53..1 << 54) | 1), random.u32(..4));
            let digits = (middle * 5u128.pow(places)) << random.u32(..4);
            format!("{}e-{places}", digits.wrapping_add_signed(step.into()))
        }
        _ => format!("{}.{}", random.u8(..), "9".repeat(random.usize(..21))),
    };
    (text, decimals)
}

fn parse_and_round_as_in_rust() -> Outcome {
    let mut random = fastrand::Rng::with_seed(2);
    let odd = "0 -0.0 .5 5. . +.e1 1e+ e1 1e1x 1..2 -inf 0e999999999999999999999 1e-99999999999999999999 \
               1.7976931348623158e308 1.7976931348623159e308 2.2250738585072011e-308 9e18 18446744073709551615";
    let floats = patterns().into_iter().map(|(wide, _)| f64::from_bits(wide)).filter(|it| it.is_finite());
    let texts = odd.split(' ').map(str::to_owned).chain(floats.map(|value| format!("{value:e}")));
    let mut numbers: Vec<_> = texts.map(|text| (text, random.usize(..21))).collect();
    numbers.extend((0..3 * RANDOM_FLOATS).map(|_| hard_number(&mut random)));
    let case = |(text, decimals): (String, usize)| {
        let answer = |value: f64| format!("{:x} {value:.decimals$}", value.to_bits());
        (format!("{text} {decimals}"), text.parse().map_or("none".into(), answer))
    };
    answers("tests/programs/std/float_text.tct", &Vec::from_iter(numbers.into_iter().map(case)))
}

/// The numerator and the denominator of 2^`twos` × 10^`tens`.
fn ratio(twos: i32, tens: i32) -> [BigUint; 2] {
    [1, -1].map(|sign| BigUint::from(10u8).pow((sign * tens).max(0).cast_unsigned()) << (sign * twos).max(0))
}

/// Makes a program of `runtime/powers.tct`, which otherwise only the runtime can call.
const POWER_PRINTER: &str = r#"
import std::math;
fn data_of(table: [u64]) -> [u64] { return table; }
fn machine_leading_zeros(x: u64) -> i64 { return math::leading_zeros(x); }
fn machine_multiply_high(a: u64, b: u64) -> u64 {
    var product: bits<128> = cast<bits<128>>(a) * cast<bits<128>>(b);
    return cast(product >> 64);
}
fn main() {
    for (exponent in LEAST_POWER..-LEAST_POWER) {
        var power = power_of_ten(exponent);
        println(exponent, " ", log2_of_power_of_ten(exponent), " ", power.high, " ", power.low);
    }
}
"#;

fn powers_of_ten_are_barely_too_high() -> Outcome {
    let workshop = Workshop::new()?;
    let text = std::fs::read_to_string(repository().join("runtime/powers.tct"))? + POWER_PRINTER;
    let source = workshop.write("powers.tct", &text)?;
    at_each_level(|level| {
        let output = output_of(build(&workshop, &source, level)?, "")?;
        ensure!(output.lines().count() == 702, "some powers are missing");
        for line in output.lines() {
            let [tens, log2, high, low] = *Vec::from_iter(line.split(' ')) else { return Err(line.into()) };
            let [numerator, denominator] = ratio(127 - log2.parse::<i32>()?, tens.parse()?);
            let rounded_down = u128::try_from(numerator / denominator)?;
            let power = high.parse::<u128>()? << 64 | low.parse::<u128>()?;
            let is_close = (1..=3).contains(&power.wrapping_sub(rounded_down));
            ensure!(is_close && rounded_down >> 127 == 1, "{line} should be just above {rounded_down:x}");
        }
        Ok(())
    })
}

/// `rounded_to_odd` in `runtime/float.tct` sees 64 bits of a fraction, and errs by less than the last of them. That is
/// enough if twice n × 2^`twos` / 10^`tens` is even or at least 2^-64 from even, for each n up to 2^54. The nearest are
/// the denominators of the continued fraction. A power of two is scaled otherwise, but each of those is printed above.
fn none_scales_to_nearly_an_even_number() -> Outcome {
    for twos in -1074..=971 {
        let tens = (f64::from(twos) * std::f64::consts::LOG10_2).floor() as i32;
        let [numerator, denominator] = ratio(twos, -tens);
        let (mut last_distance, mut distance) = (denominator.clone(), numerator % &denominator);
        let (mut last_n, mut n) = (BigUint::ZERO, BigUint::from(1u8));
        while n.bits() <= 54 && distance != BigUint::ZERO {
            ensure!(&distance << 65 >= denominator, "{n} times 2^{twos} comes too near");
            (last_n, n) = (n.clone(), last_n + &last_distance / &distance * n);
            (last_distance, distance) = (distance.clone(), last_distance % distance);
        }
    }
    Ok(())
}
