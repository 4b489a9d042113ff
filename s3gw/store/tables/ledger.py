from s3gw.store.tables.event_log import EventLog, EventRecord, Parcel

Ledger, Record = EventLog, EventRecord
__all__ = ["Ledger", "Parcel", "Record"]
