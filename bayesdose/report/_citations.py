"""The sources that methods sections cite."""

# ruff: noqa: E501  (one source a line)

from collections.abc import Iterable

_SOURCES = {
    "babb1998": ("Babb, Rogatko and Zacks", 1998, "Statistics in Medicine 17, 1103–1120"),
    "cheung2000": ("Cheung and Chappell", 2000, "Biometrics 56, 1177–1182"),
    "cheung2011": ("Cheung", 2011, "Dose Finding by the Continual Reassessment Method. CRC Press"),
    "fellman2015": ("Fellman and Yuan", 2015, "Bayesian optimal interval design for phase I oncology clinical trials. The Stata Journal"),
    "gezmu2006": ("Gezmu and Flournoy", 2006, "Journal of Statistical Planning and Inference 136, 1749–1764"),
    "ivanova2007": ("Ivanova, Flournoy and Chung", 2007, "Cumulative cohort design for dose-finding. Journal of Statistical Planning and Inference 137"),
    "ji2007": ("Ji, Li and Yin", 2007, "Bayesian dose finding in phase I clinical trials based on a new statistical framework. Statistica Sinica"),
    "ji2010": ("Ji, Liu, Li and Bekele", 2010, "Clinical Trials 7, 653–663"),
    "kallioinen2024": ("Kallioinen, Paananen, Bürkner and Vehtari", 2024, "Statistics and Computing 34, 57"),
    "lee2009": ("Lee and Cheung", 2009, "Clinical Trials 6, 227–238"),
    "liu2015": ("Liu and Yuan", 2015, "Journal of the Royal Statistical Society, Series C 64, 507–523"),
    "neuenschwander2008": ("Neuenschwander, Branson and Gsponer", 2008, "Statistics in Medicine 27, 2420–2439"),
    "oquigley1990": ("O'Quigley, Pepe and Fisher", 1990, "Biometrics 46, 33–48"),
    "oquigley2002": ("O'Quigley, Paoletti and Maccario", 2002, "Biostatistics 3, 51–56"),
    "skolnik2008": ("Skolnik, Barrett, Jayaraman, Patel and Adamson", 2008, "Journal of Clinical Oncology 26, 190–195"),
    "storer1989": ("Storer", 1989, "Biometrics 45, 925–937"),
    "stylianou2002": ("Stylianou and Flournoy", 2002, "Biometrics 58, 171–177"),
    "vehtari2017": ("Vehtari, Gelman and Gabry", 2017, "Statistics and Computing 27, 1413–1432"),
    "vehtari2021": ("Vehtari, Gelman, Simpson, Carpenter and Bürkner", 2021, "Bayesian Analysis 16, 667–718"),
    "yan2017": ("Yan, Mandrekar and Yuan", 2017, "Clinical Cancer Research 23, 3994–4003"),
    "yap2017": ("Yap, Billingham, Cheung, Craddock and O'Quigley", 2017, "Clinical Cancer Research 23, 7440–7447"),
    "yin2009": ("Yin and Yuan", 2009, "Journal of the American Statistical Association 104, 954–968"),
    "yuan2018": ("Yuan, Lin, Li, Nie and Warren", 2018, "Clinical Cancer Research 24, 4921–4930"),
}  # fmt: skip


class Citations:
    """Remembers what a document cites, so that its reference list is exactly that."""

    def __init__(self) -> None:
        self._used: set[str] = set()

    def __call__(self, key: str) -> str:
        self._used.add(key)
        authors, year, _ = _SOURCES[key]
        return (
            f"({authors if authors.count(',') < 2 else authors.split(',')[0] + ' et al.'} {year})"
        )

    def references(self) -> Iterable[str]:
        return sorted("{} ({}). {}.".format(*_SOURCES[key]) for key in self._used)
