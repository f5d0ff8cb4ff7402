"""An OPC UA server for the SCADA: figures as variables, and alarms as conditions."""
