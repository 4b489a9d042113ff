import codecs
from pathlib import Path

import pytest

from s3gw.api.options import ApiOptions
from s3gw.config import Flag, Sources
from s3gw.config.options import api_options, api_users, connect_options, node_options, store_options
from s3gw.files import InputError
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import to_text
from s3gw.neofs.options import ConnectOptions
from s3gw.node.options import NodeOptions
from s3gw.store.options import Mount, StoreOptions

KEY = PrivateKey(bytes(range(1, 33)))
SECRET = "hunter2hunter2"
ALICE = f'[[users]]\nname = "alice"\naccess_key = "ALICE"\nsecret_key = "{SECRET}"\n'
BOB = ALICE.replace("alice", "bob").replace("ALICE", "BOB")


@pytest.fixture
def load(tmp_path):
    def load(text="", *flags, **environment):
        (tmp_path / "s3gw.toml").write_text(text)
        return Sources(tmp_path / "s3gw.toml", environment, flags).load()

    return load


def test_with_no_settings_every_package_keeps_its_defaults():
    config = Sources().load()
    assert (str(config.listen), config.data, config.workers) == ("127.0.0.1:9000", Path.cwd() / "s3gw-data", 1)
    assert api_options(config) == ApiOptions()
    assert node_options(config) == NodeOptions()
    options = store_options(config, KEY)
    assert options == StoreOptions(options.master_keys, admin="admin")


def test_flags_win_over_the_environment_which_wins_over_the_file(load):
    flag = Flag("--workers", ("workers",), "4")
    assert load("workers = 2").workers == 2
    assert load("workers = 2", S3GW_WORKERS="").workers == 2
    assert load("workers = 2", S3GW_WORKERS="3").workers == 3
    assert load("workers = 2", flag, S3GW_WORKERS="3").workers == 4


def test_a_variable_changes_one_setting_of_a_section(load):
    config = load('[network]\nnodes = ["a:1"]\ntimeout = "1m"', S3GW_NETWORK_NODES="b:2, grpcs://c:3")
    assert connect_options(config) == ConnectOptions(("b:2", "grpcs://c:3"), timeout=60)


def test_paths_start_at_the_file_or_else_at_the_working_folder(load, tmp_path):
    assert load('data = "here"').data == tmp_path / "here"
    assert load(S3GW_DATA="here").data == Path.cwd() / "here"
    assert load('data = "~/here"').data == Path.home() / "here"


def test_secrets_come_from_files_as_windows_saves_them(load, tmp_path):
    (tmp_path / "secret").write_bytes(f"{SECRET} \r\n".encode("utf-16"))
    (tmp_path / "master").write_bytes(codecs.BOM_UTF8 + b"ab" * 32 + b"\r\n")
    user = ALICE.replace(f'secret_key = "{SECRET}"', 'secret_key_file = "secret"')
    config = load(f'wallet.password_file = "secret"\nencryption.key_files = ["master"]\n{user}')
    assert config.wallet.known_password == f"{SECRET} "
    assert api_users(config.users)[0].secret.reveal() == SECRET
    assert store_options(config, KEY).master_keys[0] == b"\xab" * 32
    assert SECRET not in repr(config)


def test_a_secret_from_above_replaces_its_twin(load):
    assert load('wallet.password_file = "absent"', S3GW_WALLET_PASSWORD="given").wallet.known_password == "given"


def test_the_derived_master_key_never_changes_and_outlasts_given_ones(load):
    derived = bytes.fromhex("88d924fd89d0476ff9f5a0f0b55d7193bfc39604b8ab1db835d5d2074ffb893c")
    assert store_options(load(), KEY).master_keys == [derived]
    assert store_options(load(S3GW_ENCRYPTION_KEYS="A" * 43 + "="), KEY).master_keys == [bytes(32), derived]


def test_the_user_of_the_environment_joins_those_of_the_file_as_the_admin(load):
    assert load(ALICE + "admin = true").admin_name == "alice"
    config = load(ALICE + "admin = true", S3GW_ACCESS_KEY="ROOT", S3GW_SECRET_KEY="root-secret")
    assert [(user.name, user.secret) for user in config.users] == [("alice", SECRET), ("admin", "root-secret")]
    assert config.admin_name == "admin"


def test_the_environment_replaces_the_secret_of_the_same_access_key(load):
    (user,) = load(ALICE, S3GW_ACCESS_KEY="ALICE", S3GW_SECRET_KEY="newer").users
    assert (user.name, user.secret) == ("alice", "newer")


def test_placements_and_mounts(load):
    container = bytes(range(32))
    text = f'placements = {{default = "REP 2", cold = "EC 2/1"}}\nmounts.old.container = "{to_text(container)}"'
    options = store_options(load(text), KEY)
    assert options.placements == {"": "REP 2", "default": "REP 2", "cold": "EC 2/1"}
    assert options.mounts == {"old": Mount(container)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wokers = 2", "wokers: there is no such setting. Did you mean workers?"),
        ("[netwrok]", "Did you mean network?"),
        ("[limits]\nMax-Requests = 2", "Did you mean max_requests?"),
        ('nodes = ["a:1"]', "Did you mean nodes, which goes under [network]?"),
        (
            ALICE + "workers = 2",
            "Did you mean workers, which goes at the top",
        ),
        (
            ALICE + BOB.replace("secret_key", "secretkey"),
            "users[2].secretkey: there is no such setting",
        ),
        (ALICE + 'wallet.fiel = "w"', "users[1].wallet.fiel: there is no such setting. Did you mean file?"),
        ("[log]\nzebra = 1", "The settings here are level, format, access."),
        (f"{SECRET} = 1", "hun...: there is no such setting"),
        ("workers = true", "workers: expected a whole number"),
        ("workers = 0", "workers: it must be greater than 0"),
        ("listen = 9000", "listen: expected HOST:PORT"),
        ('wallet = "w.json"', "wallet: expected a table"),
        ('log.format = "xml"', "log.format: it must be 'text' or 'json'"),
        ('tls.key = "k"', "tls.certificate: it is missing"),
        ('storage.memory = "1,5 GB"', "storage.memory: expected a size"),
        ('storage.memory = "1 MiB"', "at least four times piece_size"),
        ('network.nodes = ["a:1", "http://b:2"]', "network.nodes[2]: expected"),
        ('s3.domains = ["https://s3.example.com"]', "expected a host name alone"),
        ('s3.trusted_proxies = ["10.1.2.3/8"]', "expected an IP address"),
        ('placements.cold = "REP two"', "placements.cold: "),
        ('mounts.Old.container = "x"', "mounts.Old: a bucket's name has"),
        (f'mounts.old = {{container = "{to_text(bytes(range(32)))}", owner = "eve"}}', "there is no user eve"),
        ('admin.listen = "127.0.0.1:9000"', "must differ from listen"),
        ('data = "C:\\temp"', "a backslash starts an escape"),
        (ALICE.replace("[[users]]", "[users]"), "in double brackets"),
        (ALICE + ALICE, "have the same access_key"),
        (f'{ALICE}email = "A@example.com"\n{BOB}email = "a@example.com"', "have the same email"),
        (f"{ALICE}admin = true\n{BOB}admin = true", "only one user can be the admin"),
        (ALICE.replace("ALICE", "A/B"), "users[1].access_key: expected"),
        (ALICE.replace(SECRET, " "), "users[1].secret_key: it is empty"),
        (ALICE.replace(f'"{SECRET}"', f'["{SECRET}"]'), "users[1].secret_key: expected text in quotes"),
        (ALICE.replace("secret_key", "#"), "secret_key or secret_key_file is missing"),
        (ALICE.replace("secret_key", "secret_key_file"), "cannot read the file that it names"),
        (ALICE + 'wallet.password = "x"', "needs file or session_token"),
        (f'encryption.keys = ["{SECRET}"]', "encryption.keys[1]: expected 32 bytes"),
        (ALICE.replace(f'"{SECRET}"', SECRET), "not valid TOML: Invalid value (at line 4"),
        (ALICE.replace(f'"{SECRET}"', f"\u201c{SECRET}\u201d"), "curly quotes"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(load, text, message):
    with pytest.raises(InputError, match=r"s3gw\.toml") as caught:
        load(text)
    assert message in str(caught.value)
    assert SECRET not in str(caught.value)


def test_every_mistake_is_listed_with_where_it_came_from(load):
    with pytest.raises(InputError) as caught:
        load("log.access = 7", Flag("--listen", ("listen",), "x"), S3GW_WORKERS="many")
    origins = [Path(line.partition(": ")[0]).name for line in str(caught.value).splitlines()]
    assert origins == ["--listen", "S3GW_WORKERS", "s3gw.toml"]


def test_half_a_user_and_a_secret_given_twice_are_refused(load, tmp_path):
    with pytest.raises(InputError, match="set S3GW_ACCESS_KEY together with"):
        load(S3GW_SECRET_KEY=SECRET)
    (tmp_path / "password").write_text("one")
    with pytest.raises(InputError, match="not both"):
        load(S3GW_WALLET_PASSWORD="two", S3GW_WALLET_PASSWORD_FILE=str(tmp_path / "password"))


def test_a_misspelt_variable_gets_a_warning_and_one_of_other_software_does_not():
    environment = dict.fromkeys(["S3GW_WORKER", "S3GW_NODES", "S3GW_WORKERS", "S3GW_SERVICE_HOST", "S3GW_PORT"], "1")
    guesses = [warning.split()[-1] for warning in Sources(environment=environment).warnings()]
    assert guesses == ["S3GW_WORKERS?", "S3GW_NETWORK_NODES?"]


def test_blank_lines_may_follow_a_secret_and_its_own_spaces_count(load, tmp_path):
    (tmp_path / "secret").write_text(" pass word \n \t\n\n")
    assert load('wallet.password_file = "secret"').wallet.known_password == " pass word "
    (tmp_path / "secret").write_text("\npassword\n")
    with pytest.raises(InputError, match="more than one line"):
        load('wallet.password_file = "secret"')


def test_an_empty_file_is_warned_of(tmp_path):
    (path := tmp_path / "a b.toml").touch()
    assert list(Sources(path).warnings()) == [f"{path} is empty, so it sets nothing"]
    path.write_text("workers = 2")
    assert (list(Sources(path).warnings()), Sources(path).load().workers) == ([], 2)
