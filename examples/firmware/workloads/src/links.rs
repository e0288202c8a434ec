//! `linkest` on a walk past several neighbours.

use core::hint::black_box;

use linkest::{
    AnyEstimator, Dbm, DeliveryRatio, Estimator, EstimatorKind, Ewma, HeightSolver, NeighbourTable,
    PowerConfig, PowerControl,
};

use crate::bench::{measure, next_step_ms, send, send_u32, take, take_u8};

/// The paper's EXP on one link. It first reports the size of its state.
pub fn exp() -> Option<()> {
    let mut link = Ewma::new();
    send(&[size_of_val(&link) as u8]);
    while let Some(now_ms) = next_step_ms() {
        let rssi_dbm = take_u8() as i8;
        let link = &mut link;
        let estimate = measure("reading", move || {
            link.observe(now_ms, rssi_dbm.into()).ok().and(link.estimate(now_ms))
        });
        send_u32(estimate?.hundredths() as u32);
    }
    Some(())
}

struct Link {
    estimator: AnyEstimator,
    delivery: DeliveryRatio,
    power: PowerControl,
}

/// Every estimator, the delivery ratio, the table, the height solver and power control.
pub fn whole() -> Option<()> {
    use EstimatorKind::{Ewma, Mean, Median, Range, Trend};
    let levels = black_box(&[-20, -16, -12, -8, -4, 0][..]);
    let power = PowerConfig::new(levels, Dbm::whole(-75), Dbm::whole(-62)).ok()?;
    let mut height = black_box(HeightSolver::adaptive(Dbm::whole(-85), 5));
    let mut table = NeighbourTable::<u8, Link, 6>::new();
    while let Some(now_ms) = next_step_ms() {
        let [id, kind, sequence, rssi_dbm] = take();
        let (kind, level) = (
            *[Trend, Mean, Ewma, Range, Median].get(usize::from(kind))?,
            Dbm::whole(rssi_dbm as i8),
        );
        let new_link = || Link {
            estimator: AnyEstimator::new(kind),
            delivery: DeliveryRatio::new(),
            power: PowerControl::new(),
        };
        let Some(neighbour) = table.observe(now_ms, id, level, new_link) else { continue };
        let link = &mut neighbour.state;
        let estimate = measure("reading", || {
            if link.estimator.observe(now_ms, level).is_err() {
                link.estimator.miss(now_ms);
                link.power.miss();
            }
            link.estimator.estimate(now_ms)
        });
        link.delivery.observe(sequence.into());
        link.power.observe(&power, level);
        let _ = height.report(level);
        let answer = [
            estimate?.hundredths(),
            height.threshold().hundredths(),
            link.delivery.per_mille()? as i16,
            link.power.power_dbm(&power).into(),
            link.estimator.is_weak(now_ms, height.threshold()).into(),
        ];
        answer.iter().for_each(|&value| send_u32(value as u32));
    }
    Some(())
}
