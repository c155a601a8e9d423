//! The vocabulary and its rules, as tables.
//!
//! The sources are ODNI's *IC Markings System Register and Manual* (2016) and NARA's *CUI Marking Handbook*.
//! ACCM, NNPI, RAWFISA and WAIVED are from the ISM vocabularies.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

pub(crate) const U: u8 = 0;
pub(crate) const CUI: u8 = 1;
/// Only foreign and NATO data is RESTRICTED.
pub(crate) const R: u8 = 2;
pub(crate) const C: u8 = 3;
pub(crate) const S: u8 = 4;
pub(crate) const TS: u8 = 5;

/// Banner word, portion word and colour, by level.
pub(super) const LEVELS: [(&str, &str, [u8; 3]); 6] = [
    ("UNCLASSIFIED", "U", [0x00, 0x7a, 0x33]),
    ("CUI", "CUI", [0x50, 0x2b, 0x85]),
    ("RESTRICTED", "R", [0x50, 0x2b, 0x85]),
    ("CONFIDENTIAL", "C", [0x00, 0x33, 0xa0]),
    ("SECRET", "S", [0xc8, 0x10, 0x2e]),
    ("TOP SECRET", "TS", [0xff, 0x8c, 0x00]),
];
pub(crate) const TOP_SECRET_SCI_COLOR: [u8; 3] = [0xfc, 0xe8, 0x3a];

pub(crate) const NATO_LEVELS: [(&str, &str, u8); 5] = [
    ("NATO UNCLASSIFIED", "NU", U),
    ("NATO RESTRICTED", "NR", R),
    ("NATO CONFIDENTIAL", "NC", C),
    ("NATO SECRET", "NS", S),
    ("COSMIC TOP SECRET", "CTS", TS),
];
pub(super) const NATO_PROGRAMS: [&str; 3] = ["ATOMAL", "BALK", "BOHEMIA"];
/// What `CTS-A` and `CTS-B` stand for.
pub(super) const NATO_PROGRAM_LETTERS: [(&str, &str); 2] = [("A", "ATOMAL"), ("B", "BOHEMIA")];

/// Shorthand for TOP SECRET with some SCI. The register has no such control.
pub(crate) const SCI_SHORTHAND: [&str; 6] = ["TS/SCI", "TS-SCI", "TS_SCI", "SCI", "TS//SCI", "TOP SECRET//SCI"];

/// The published SCI control systems and their long names.
pub(crate) const SCI_SYSTEMS: [(&str, &str); 4] =
    [("HCS", "HCS"), ("RSV", "RESERVE"), ("SI", "SI"), ("TK", "TALENT KEYHOLE")];
/// System, compartment and the compartment's long name.
pub(crate) const SCI_COMPARTMENTS: [(&str, &str, &str); 4] =
    [("SI", "G", "GAMMA"), ("TK", "BLFH", "BLUEFISH"), ("TK", "IDIT", "IDITAROD"), ("TK", "KAND", "KANDIK")];

/// Read-in, least level, controls needed, controls excluded. `*` stands for any compartment or sub-compartment.
#[rustfmt::skip]
pub(super) const SCI_RULES: [(&str, u8, u64, u64); 11] = [
    ("HCS-O",   S,  ORCON | NOFORN, ORCON_USGOV),
    ("HCS-P",   S,  NOFORN,         0),
    ("HCS-P *", TS, ORCON | NOFORN, ORCON_USGOV),
    ("RSV",     S,  0,              0),
    ("SI",      C,  0,              0),
    ("SI-*",    TS, 0,              0),
    ("SI-G",    TS, ORCON,          ORCON_USGOV),
    ("TK",      S,  0,              0),
    ("TK-BLFH", TS, NOFORN,         0),
    ("TK-IDIT", S,  NOFORN,         0),
    ("TK-KAND", S,  NOFORN,         0),
];

pub(super) const SIGMAS: [&str; 4] = ["14", "15", "18", "20"];

/// Tetragraphs whose members are published. Any other stays opaque until a policy lists its members.
pub(super) const TETRAGRAPHS: [(&str, &[&str]); 2] =
    [("ACGU", &["AUS", "CAN", "GBR", "USA"]), ("FVEY", &["AUS", "CAN", "GBR", "NZL", "USA"])];
/// Opaque tetragraphs that a closed vocabulary still accepts.
pub(super) const OPAQUE_TETRAGRAPHS: [&str; 3] = ["ISAF", "NATO", "TEYE"];

/// Whether `code` is an ISO 3166 three-letter code, or XKS for Kosovo.
pub(crate) fn is_country(code: &str) -> bool {
    let (codes, _) = include_bytes!("countries.txt").as_chunks::<4>();
    code.len() == 3 && codes.binary_search_by(|[a, b, c, _]| [*a, *b, *c].as_slice().cmp(code.as_bytes())).is_ok()
}

macro_rules! flags {
    ($bit:expr;) => {};
    ($bit:expr; $(#[$doc:meta])* $name:ident $($rest:tt)*) => {
        $(#[$doc])* pub(super) const $name: u64 = 1 << ($bit);
        flags!($bit + 1; $($rest)*);
    };
}

flags! { 0;
    RD CNWDI FRD DOD_UCNI DOE_UCNI TFNI
    RSEN FOUO ORCON ORCON_USGOV IMCON NOFORN PROPIN REL_TO RELIDO EYES_ONLY DSEN RAWFISA FISA DISPLAY_ONLY WAIVED
    ATTORNEY_CLIENT ATTORNEY_WP DL_ONLY FED_ONLY FEDCON NOCON
    LIMDIS EXDIS NODIS SBU SBU_NF LES LES_NF SSI NNPI
    HAS_CUI
    /// Some ACCM nickname, each of which is a read-in.
    ACCM
    /// `FGI` with its source hidden.
    HIDDEN_SOURCE
    /// The shorthand `SCI`.
    SOME_SCI
    /// Some portion is owned by the US.
    US_OWNED
    /// Some classified or controlled portion has no release list.
    UNLISTED
    /// Some classified or controlled portion lacks RELIDO.
    NOT_RELIDO
}

pub(super) const UCNI: u64 = DOD_UCNI | DOE_UCNI;
pub(super) const LISTS: u64 = REL_TO | EYES_ONLY | DISPLAY_ONLY;
pub(super) const RELEASE_MARKINGS: u64 = LISTS | NOFORN | RELIDO;
pub(super) const ANY_CONTROL: u64 = (ACCM << 1) - 1;

/// The categories of a marking, in the order in which they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Category {
    Level,
    Sci,
    NatoProgram,
    Sap,
    Atomic,
    Fgi,
    Cui,
    CuiKind,
    Dissemination,
    NonIc,
    Accm,
}

/// What a control asks of a subject.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Asks {
    /// Nothing, unless the policy enforces it.
    Nothing,
    Usa,
    /// One of these in the subject's `controls`.
    Audience(&'static [&'static str]),
    /// USA, and the control in the subject's `controls`.
    UsaAudience,
    /// It has a grammar of its own, and the reader adds what it asks.
    Special,
}

pub(super) struct Control {
    pub(super) flag: u64,
    pub(super) banner: &'static str,
    pub(super) portion: &'static str,
    pub(super) long: &'static str,
    pub(super) category: Category,
    pub(super) levels: RangeInclusive<u8>,
    pub(super) needs: u64,
    pub(super) excludes: u64,
    pub(super) asks: Asks,
}

macro_rules! controls {
    ($($flag:ident $banner:literal $portion:literal $long:literal $category:ident $levels:expr, $needs:expr, $excludes:expr, $asks:expr;)*) => {
        &[$(Control { flag: $flag, banner: $banner, portion: $portion, long: $long, category: Category::$category, levels: $levels, needs: $needs, excludes: $excludes, asks: $asks }),*]
    };
}

use Asks::{Audience, Nothing, Special, Usa, UsaAudience};

/// In register order. Columns: banner, portion, long form, category, levels, needs, excludes, asks.
#[rustfmt::skip]
pub(super) const CONTROLS: &[Control] = controls! {
    RD              "RD"              "RD"           "RESTRICTED DATA"                              Atomic        C..=TS, 0,       0,                   Special;
    CNWDI           "CNWDI"           "CNWDI"        "CRITICAL NUCLEAR WEAPON DESIGN INFORMATION"   Atomic        S..=TS, RD,      0,                   Special;
    FRD             "FRD"             "FRD"          "FORMERLY RESTRICTED DATA"                     Atomic        C..=TS, 0,       0,                   Nothing;
    DOD_UCNI        "DOD UCNI"        "DCNI"         "DOD UNCLASSIFIED CONTROLLED NUCLEAR INFORMATION" Atomic     U..=CUI, 0,      0,                   Nothing;
    DOE_UCNI        "DOE UCNI"        "UCNI"         "DOE UNCLASSIFIED CONTROLLED NUCLEAR INFORMATION" Atomic     U..=CUI, 0,      0,                   Nothing;
    TFNI            "TFNI"            "TFNI"         "TRANSCLASSIFIED FOREIGN NUCLEAR INFORMATION"  Atomic        C..=TS, 0,       0,                   Nothing;
    RSEN            "RSEN"            "RS"           "RISK SENSITIVE"                               Dissemination S..=TS, 0,       0,                   Nothing;
    FOUO            "FOUO"            "FOUO"         "FOR OFFICIAL USE ONLY"                        Dissemination U..=U,  0,       0,                   Nothing;
    ORCON           "ORCON"           "OC"           "ORIGINATOR CONTROLLED"                        Dissemination C..=TS, 0,       ORCON_USGOV | RELIDO, Nothing;
    ORCON_USGOV     "ORCON-USGOV"     "OC-USGOV"     "ORIGINATOR CONTROLLED-USGOV"                  Dissemination C..=TS, 0,       RELIDO,              Nothing;
    IMCON           "IMCON"           "IMC"          "CONTROLLED IMAGERY"                           Dissemination S..=TS, 0,       0,                   Nothing;
    NOFORN          "NOFORN"          "NF"           "NOT RELEASABLE TO FOREIGN NATIONALS"          Dissemination U..=TS, 0,       LISTS | RELIDO,      Usa;
    PROPIN          "PROPIN"          "PR"           "CAUTION-PROPRIETARY INFORMATION INVOLVED"     Dissemination U..=TS, 0,       0,                   Nothing;
    REL_TO          "REL TO"          "REL TO"       "AUTHORIZED FOR RELEASE TO"                    Dissemination U..=TS, 0,       0,                   Special;
    RELIDO          "RELIDO"          "RELIDO"       "RELEASABLE BY INFORMATION DISCLOSURE OFFICIAL" Dissemination U..=TS, 0,      DISPLAY_ONLY,        Nothing;
    EYES_ONLY       "EYES ONLY"       "EYES ONLY"    "EYES ONLY"                                    Dissemination U..=TS, 0,       0,                   Special;
    DSEN            "DEA SENSITIVE"   "DSEN"         "DEA SENSITIVE"                                Dissemination U..=TS, 0,       0,                   Usa;
    RAWFISA         "RAWFISA"         "RAWFISA"      "RAW FISA"                                     Dissemination U..=TS, 0,       0,                   Nothing;
    FISA            "FISA"            "FISA"         "FOREIGN INTELLIGENCE SURVEILLANCE ACT"        Dissemination U..=TS, 0,       0,                   Nothing;
    DISPLAY_ONLY    "DISPLAY ONLY"    "DISPLAY ONLY" "DISPLAY ONLY"                                 Dissemination U..=TS, 0,       0,                   Special;
    WAIVED          "WAIVED"          "WAIVED"       "WAIVED"                                       Dissemination C..=TS, 0,       0,                   Nothing;
    ATTORNEY_CLIENT "ATTORNEY-CLIENT" "AC"           "ATTORNEY-CLIENT"                              Dissemination U..=TS, HAS_CUI, 0,                   Nothing;
    ATTORNEY_WP     "ATTORNEY-WP"     "AWP"          "ATTORNEY WORK PRODUCT"                        Dissemination U..=TS, HAS_CUI, 0,                   Nothing;
    DL_ONLY         "DL ONLY"         "DL ONLY"      "DISSEMINATION LIST CONTROLLED"                Dissemination U..=TS, HAS_CUI, 0,                   Audience(&["DL ONLY"]);
    FED_ONLY        "FED ONLY"        "FED ONLY"     "FEDERAL EMPLOYEES ONLY"                       Dissemination U..=TS, HAS_CUI, 0,                   Audience(&["FED ONLY"]);
    FEDCON          "FEDCON"          "FEDCON"       "FEDERAL EMPLOYEES AND CONTRACTORS ONLY"       Dissemination U..=TS, HAS_CUI, 0,                   Audience(&["FEDCON", "FED ONLY"]);
    NOCON           "NOCON"           "NOCON"        "NO DISSEMINATION TO CONTRACTORS"              Dissemination U..=TS, HAS_CUI, 0,                   Audience(&["NOCON", "FED ONLY"]);
    LIMDIS          "LIMDIS"          "DS"           "LIMITED DISTRIBUTION"                         NonIc         U..=U,  0,       0,                   Usa;
    EXDIS           "EXDIS"           "XD"           "EXCLUSIVE DISTRIBUTION"                       NonIc         U..=TS, NOFORN,  NODIS,               UsaAudience;
    NODIS           "NODIS"           "ND"           "NO DISTRIBUTION"                              NonIc         U..=TS, NOFORN,  0,                   UsaAudience;
    SBU             "SBU"             "SBU"          "SENSITIVE BUT UNCLASSIFIED"                   NonIc         U..=U,  0,       0,                   Nothing;
    SBU_NF          "SBU NOFORN"      "SBU-NF"       "SENSITIVE BUT UNCLASSIFIED NOFORN"            NonIc         U..=U,  0,       0,                   Usa;
    LES             "LES"             "LES"          "LAW ENFORCEMENT SENSITIVE"                    NonIc         U..=TS, 0,       0,                   Nothing;
    LES_NF          "LES NOFORN"      "LES-NF"       "LAW ENFORCEMENT SENSITIVE NOFORN"             NonIc         U..=TS, 0,       0,                   Usa;
    SSI             "SSI"             "SSI"          "SENSITIVE SECURITY INFORMATION"               NonIc         U..=TS, 0,       0,                   Nothing;
    NNPI            "NNPI"            "NNPI"         "NAVAL NUCLEAR PROPULSION INFORMATION"         NonIc         U..=TS, 0,       0,                   Usa;
};

/// Controls that a policy may list as names of its own, which they once had to be.
pub(super) const LISTABLE: u64 = RAWFISA | WAIVED | NNPI;

impl Control {
    pub(super) fn named(word: &str) -> Option<&'static Self> {
        CONTROLS.iter().find(|control| control.portion == word || control.banner == word || control.long == word)
    }

    /// The controls among `flags`, in register order.
    pub(super) fn each(mut flags: u64) -> impl Iterator<Item = &'static Self> {
        core::iter::from_fn(move || {
            let control = CONTROLS.get(flags.trailing_zeros() as usize)?;
            flags &= !control.flag;
            Some(control)
        })
    }
}

// `Control::each` finds a control's row by its bit.
#[expect(clippy::indexing_slicing, reason = "evaluated at compile time")]
const _: () = {
    let mut row = 0;
    while row < CONTROLS.len() {
        assert!(CONTROLS[row].flag == 1 << row);
        row += 1;
    }
};

/// Every published word but the levels'.
pub(super) fn control_words<'a>() -> Vec<&'a str> {
    let mut words = Vec::with_capacity(128);
    for control in CONTROLS {
        words.extend_from_slice(&[control.banner, control.portion, control.long]);
    }
    for (short, long) in &SCI_SYSTEMS {
        words.extend_from_slice(&[short, long]);
    }
    words.extend_from_slice(&NATO_PROGRAMS);
    words.extend_from_slice(&["SCI", "SAR", "SPECIAL ACCESS REQUIRED", "FGI", "CUI", "REL"]);
    words
}
