use super::*;

#[test]
fn vector_and_portable_steps_agree_and_learn() {
    let random = |step: u32, salt| xxhash_rust::xxh3::xxh3_64_with_seed(&step.to_le_bytes(), salt);
    let mut tables = [[Scores::default(); 8]; 2];
    for table in &mut tables {
        table[7].0[..2].copy_from_slice(&[i16::MIN, i16::MAX]);
    }
    let mut weights = [[FULL_WEIGHT / 2; ROWS]; 2];
    let (vector, mut last) = (Cpu::vector_or_skip(), [0; SYMBOLS + 1]);
    for step in 0..20_000 {
        let symbol =
            if step < 19_000 { random(step, 0).trailing_zeros() as usize % SYMBOLS } else { 9 };
        let mut seen = Vec::new();
        for ((cpu, table), weights) in
            [Cpu::PORTABLE].into_iter().chain(vector).zip(&mut tables).zip(&mut weights)
        {
            let rows = [1, 2, 3, 8].map(|salt| random(step, salt) as usize % 8);
            let rates = [4, 5, 6, 9].map(|salt| random(step, salt) as u16 % 1024);
            predict_and_update(
                cpu,
                table,
                Update { rows, weights, rates, dither: random(step, 7) as u16 },
                |cdf| {
                    assert_eq!(cdf.symbol_at(cdf.0[symbol]), symbol);
                    seen.push(cdf.0);
                    symbol
                },
            );
        }
        assert!(seen.iter().all(|cdf| *cdf == seen[0]), "at step {step}");
        last = seen[0];
    }
    assert!(last[10] - last[9] > last[SYMBOLS] / 10 * 9, "{last:?}");
}
