//! Laws of the marking model, checked against every subject of a small vocabulary and a plain reference model.

use crate::support::{NOW, subject};
use fastrand::Rng;
use markgate_core::{Marking, Scheme, Subject};
use serde_json::json;

const LEVELS: [&str; 5] = ["U", "CUI", "C", "S", "TS"];
const READ_INS: [&str; 5] = ["SI", "SI-G", "TK", "SAR-AB", "RD"];
const NATIONS: [&str; 5] = ["USA", "GBR", "CAN", "JPN", "NZL"];

/// A US portion as plain facts.
#[derive(Debug)]
struct Plain {
    level: usize,
    read_ins: Vec<&'static str>,
    noforn: bool,
    release: Vec<&'static str>,
    display: Vec<&'static str>,
    shown: Vec<&'static str>,
}

struct Person {
    clearance: usize,
    read_ins: Vec<&'static str>,
    nations: Vec<&'static str>,
    subject: Subject,
}

impl Plain {
    fn new(rng: &mut Rng) -> Self {
        let level = rng.usize(..LEVELS.len());
        let mut some = |words: &[&'static str], odds: u8| {
            words.iter().copied().filter(|_| rng.u8(..odds) == 0).collect::<Vec<_>>()
        };
        let (read_ins, noforn) =
            (if level >= 2 { some(&READ_INS, 6) } else { Vec::new() }, !some(&["NF"], 6).is_empty());
        let (release, display) = (some(&["GBR", "CAN", "JPN", "FVEY"], 3), some(&["GBR", "JPN"], 6));
        Self {
            level,
            read_ins,
            noforn,
            release,
            display,
            shown: some(&["OC", "PR", "RELIDO", "FISA", "LES", "FOUO", "FGI NOR", "FRD"], 10),
        }
    }

    fn text(&self) -> String {
        let list = |opener: &str, codes: &[&str]| (!codes.is_empty()).then(|| format!("{opener}{}", codes.join(", ")));
        let words = [LEVELS[self.level]]
            .into_iter()
            .chain(self.read_ins.clone())
            .chain(self.shown.clone())
            .chain(self.noforn.then_some("NF"));
        words
            .map(String::from)
            .chain(list("REL TO USA, ", &self.release))
            .chain(list("DISPLAY ONLY ", &self.display))
            .collect::<Vec<_>>()
            .join("//")
    }

    /// The reference model.
    fn admits(&self, person: &Person) -> bool {
        let has_sci = self.read_ins.iter().any(|name| name.starts_with("SI") || *name == "TK");
        let is_cleared = person.clearance >= if has_sci { 4 } else { self.level };
        let is_read_in = self
            .read_ins
            .iter()
            .all(|name| person.read_ins.contains(name) && (*name != "SI-G" || person.read_ins.contains(&"SI")));
        let is_american = person.nations.contains(&"USA");
        let is_listed =
            self.release.iter().chain(&self.display).any(|code| {
                person.nations.iter().any(|nation| nation == code || (*code == "FVEY" && *nation != "JPN"))
            });
        let has_list = !self.release.is_empty() || !self.display.is_empty();
        is_cleared && is_read_in && (is_american || (!self.noforn && if has_list { is_listed } else { self.level < 2 }))
    }
}

fn everyone(us: &Scheme) -> Vec<Person> {
    let subset = |words: [&'static str; 5], bits: usize| {
        (0..5).filter(|bit| bits >> bit & 1 == 1).map(|bit| words[bit]).collect::<Vec<_>>()
    };
    let person = |n: usize| {
        let (clearance, read_ins, nations) = (n >> 10, subset(READ_INS, n >> 5), subset(NATIONS, n));
        let subject =
            subject(us, &json!({ "clearance": LEVELS[clearance], "compartments": read_ins, "nationality": nations }));
        Person { clearance, read_ins, nations, subject }
    };
    (0..LEVELS.len() << 10).map(person).collect()
}

fn reads(person: &Person, marking: &Marking) -> bool {
    person.subject.decide(marking, NOW).is_allowed()
}

/// Any readable marking, valid or not, of any owner.
fn wild(rng: &mut Rng, us: &Scheme) -> Marking {
    let owned = [
        "//GBR S",
        "//GBR R",
        "//CAN GBR C",
        "//FGI S",
        "//NS",
        "//NU",
        "//JOINT S GBR USA",
        "//JOINT U JPN USA",
        "TS/SCI",
    ];
    let extras = [
        "U//DSEN",
        "U//SBU-NF",
        "U//LES-NF",
        "U//DS",
        "U//DCNI",
        "S//XD",
        "CUI//SP-HLTH//FEDCON",
        "CUI//TK",
        "S//RD-SG 14",
        "S//USA/GBR EYES",
    ];
    let text = match rng.u8(..5) {
        0 => format!(
            "{}{}",
            rng.choice(owned).unwrap(),
            rng.choice(["", "//NF", "//REL TO USA, GBR", "//REL TO USA, FVEY/RELIDO"]).unwrap()
        ),
        1 => format!("{}{}", rng.choice(extras).unwrap(), rng.choice(["", "//REL TO USA, GBR"]).unwrap()),
        _ => Plain::new(rng).text(),
    };
    us.parse(&text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[test]
fn the_join_is_commutative_associative_and_idempotent() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(1));
    for _ in 0..3000 {
        let [a, b, c] = [(); 3].map(|()| wild(&mut rng, &us));
        assert_eq!(a.join(&b), b.join(&a));
        assert_eq!(a.join(&b).join(&c), a.join(&b.join(&c)));
        assert_eq!((&a.join(&a), &a.join(&us.lowest())), (&a, &a));
    }
}

#[test]
fn the_engine_agrees_with_the_reference_model_on_markings_and_their_joins() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(2));
    let everyone = everyone(&us);
    for _ in 0..150 {
        let plain = [Plain::new(&mut rng), Plain::new(&mut rng)];
        let [a, b] = [&plain[0], &plain[1]].map(|plain| us.parse(&plain.text()).unwrap());
        let both = a.join(&b);
        for person in &everyone {
            assert_eq!(reads(person, &a), plain[0].admits(person), "{plain:?} {:?}", person.subject);
            assert_eq!(
                reads(person, &both),
                plain[0].admits(person) && plain[1].admits(person),
                "{plain:?} {:?}",
                person.subject
            );
        }
    }
}

#[test]
fn covers_agrees_with_brute_force() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(3));
    let everyone = everyone(&us);
    let markings: Vec<Marking> = (0..120)
        .map(|n| (0..=n % 2).fold(us.lowest(), |all, _| all.join(&us.parse(&Plain::new(&mut rng).text()).unwrap())))
        .collect();
    let readers: Vec<Vec<bool>> =
        markings.iter().map(|marking| everyone.iter().map(|person| reads(person, marking)).collect()).collect();
    let mut covered = 0;
    for (a, a_readers) in markings.iter().zip(&readers) {
        for (b, b_readers) in markings.iter().zip(&readers) {
            assert_eq!(a.covers(b), a_readers.iter().zip(b_readers).all(|(a, b)| !a | b), "{a:?} {b:?}");
            covered += usize::from(a.covers(b));
        }
    }
    assert!(covered > 1000, "only {covered} pairs were covered");
    let [sci, top] = ["S//SI", "TS"].map(|text| us.parse(text).unwrap());
    assert!(sci.covers(&top) && !sci.bounds(&top) && top.bounds(&top) && !top.bounds(&sci));
}

#[test]
fn printing_and_reading_back_is_stable() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(4));
    for _ in 0..10_000 {
        let marking = (0..rng.usize(1..4)).fold(us.lowest(), |all, _| all.join(&wild(&mut rng, &us)));
        let (banner, portion) = (us.banner(&marking), us.portion(&marking));
        for text in [&banner, &portion] {
            let again = us.parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!((&us.banner(&again), &us.portion(&again)), (&banner, &portion), "{marking:?}");
        }
    }
}

#[test]
fn a_printed_banner_asks_no_less_than_its_parts() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(5));
    for _ in 0..20_000 {
        let parts = [wild(&mut rng, &us), wild(&mut rng, &us)];
        let line = us.banner(&parts[0].join(&parts[1]));
        // Of what these markings can lose by the manual's own rules, only this one is enforced: a hidden source hides NATO.
        let hides_nato = line.split("//").any(|segment| segment == "FGI");
        let banner = us.parse(&format!("{line}{}", if hides_nato { "//FGI NATO" } else { "" })).unwrap();
        assert!(parts.iter().all(|part| banner.bounds(part)), "{line} for {:?}", parts.map(|part| us.banner(&part)));
    }
}
