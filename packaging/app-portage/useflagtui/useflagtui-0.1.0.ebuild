EAPI=8

DISTUTILS_USE_PEP517=hatchling
PYTHON_COMPAT=( python3_{11..14} )

inherit distutils-r1 optfeature shell-completion

DESCRIPTION="A console for USE flags: live REQUIRED_USE, instant previews, runtime switches"
SRC_URI="${P}.tar.gz"

LICENSE="all-rights-reserved"
SLOT="0"
KEYWORDS="~amd64 ~arm64"
RESTRICT="bindist fetch mirror"

RDEPEND="
	>=dev-python/platformdirs-4[${PYTHON_USEDEP}]
	>=dev-python/pyparsing-3.1[${PYTHON_USEDEP}]
	>=dev-python/rich-14.2[${PYTHON_USEDEP}]
	>=dev-python/shtab-1.7[${PYTHON_USEDEP}]
	=dev-python/textual-8*[${PYTHON_USEDEP}]
	>=dev-python/textual-8.2.5[${PYTHON_USEDEP}]
"
# The completions are written by the program itself.
BDEPEND="
	>=dev-python/shtab-1.7[${PYTHON_USEDEP}]
	test? ( sys-apps/portage[${PYTHON_USEDEP}] )
"

EPYTEST_PLUGINS=( hypothesis pytest-asyncio )
distutils_enable_tests pytest

pkg_nofetch() {
	einfo "Run 'python -m build --sdist' in a checkout, and copy dist/${P}.tar.gz to your DISTDIR."
}

python_test() {
	# The other suites run emerge, which cannot be done from inside a merge.
	epytest tests/pms tests/ui
}

python_install_all() {
	local DOCS=( README.md docs/*.md )
	distutils-r1_python_install_all

	newbashcomp - "${PN}" < <("${EPYTHON}" -m useflagtui completion bash || die)
	newzshcomp - "_${PN}" < <("${EPYTHON}" -m useflagtui completion zsh || die)
}

pkg_postinst() {
	optfeature "verifying the signatures of repositories" app-crypt/gnupg
}
